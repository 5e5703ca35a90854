import type { CodeableConcept } from '@medplum/fhirtypes';
import { toJsonBytes } from '../../fhir/fixed-json.js';
import { nonEmpty } from '../../fhir/json.js';
import { Refusal } from '../../fhir/outcome.js';
import type { Write } from '../../platform/database.js';
import { inserter } from '../../platform/rows.js';
import type { Call, CommonDeps, Exchange, Input, Reply } from '../http/operation.js';
import { onlyNpi, ourPayer } from '../parties.js';
import type { DtrDeps } from './deps.js';

/** What a call did, for its DTRMetricData, and what is to be stored with that. */
export type DtrResult = Readonly<{
  body: object;
  forms?: readonly Readonly<{ reference: string; adaptive: boolean }>[];
  orderItem?: readonly CodeableConcept[];
  assertionId?: string;
  writes?: readonly Write[];
}>;

type Action = 'qpackage' | 'nextq';

const insertRecords = inserter('form_records', {
  kind: 'text',
  recorded_at: 'timestamptz',
  client_id: 'text',
  content: 'json',
});

export function record(kind: 'metric' | 'error', content: object, { caller, receivedAt }: Exchange): Write {
  return insertRecords([
    { kind, recorded_at: receivedAt, client_id: caller.clientId, content: JSON.stringify(content) },
  ]);
}

function metric(
  actionDetail: Action,
  result: DtrResult | Refusal,
  exchange: Exchange,
  deps: CommonDeps,
): Write {
  const { forms = [], orderItem, assertionId }: Partial<DtrResult> = result instanceof Refusal ? {} : result;
  const refusal = result instanceof Refusal ? result : undefined;
  const now = deps.now();
  const elapsed = Math.max(0, now.getTime() - exchange.receivedAt.getTime());
  const elapsedTime = new Date(elapsed).toISOString().slice(11, 23);
  const action = {
    actionDetail,
    requestTime: exchange.receivedAt,
    responseTime: now,
    httpResponse: refusal?.status ?? 200,
    issue: refusal && [...new Set(refusal.outcome.issue.map(({ code }) => code))].map((code) => ({ code })),
  };
  const content = {
    source: 'payer-src',
    groupId: onlyNpi(exchange.caller),
    payerId: ourPayer(deps).identifier,
    assertionId: assertionId && [assertionId],
    orderItem: nonEmpty(orderItem),
    action: [action],
    questionnaire: nonEmpty(forms.map((form) => ({ ...form, elapsedTime }))),
  };
  return record('metric', content, exchange);
}

/** The input and handler of an operation whose every call, answered or refused, is recorded as DTRMetricData. */
export function measured<T>(
  action: Action,
  input: Input<T>,
  handle: (call: Call<T, undefined>, deps: DtrDeps) => Promise<DtrResult>,
): Readonly<{ input: Input<T>; handle(call: Call<T, undefined>, deps: DtrDeps): Promise<Reply> }> {
  const refused =
    (exchange: Exchange, deps: CommonDeps) =>
    async (error: unknown): Promise<never> => {
      if (error instanceof Refusal)
        await exchange.trail.commit([metric(action, error, exchange, deps)], undefined, error.status);
      throw error;
    };
  return {
    input: {
      ...input,
      read: (exchange, deps) => input.read(exchange, deps).catch(refused(exchange, deps)),
    },
    async handle(call, deps) {
      const done = await handle(call, deps).catch(refused(call, deps));
      await call.trail.commit([...(done.writes ?? []), metric(action, done, call, deps)]);
      return { body: toJsonBytes(done.body) };
    },
  };
}
