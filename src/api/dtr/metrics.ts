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
export type Done = Readonly<{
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
  result: Done | Refusal,
  exchange: Exchange,
  services: CommonDeps,
): Write {
  const { forms = [], orderItem, assertionId }: Partial<Done> = result instanceof Refusal ? {} : result;

  const now = services.now();
  const elapsedTime = new Date(Math.max(0, now.getTime() - exchange.receivedAt.getTime()))
    .toISOString()
    .slice(11, 23);
  return record(
    'metric',
    {
      source: 'payer-src',
      groupId: onlyNpi(exchange.caller),
      payerId: ourPayer(services).identifier,
      assertionId: assertionId && [assertionId],
      orderItem: nonEmpty(orderItem),
      action: [
        {
          actionDetail,
          requestTime: exchange.receivedAt,
          responseTime: now,
          httpResponse: result instanceof Refusal ? result.status : 200,
          issue:
            result instanceof Refusal
              ? [...new Set(result.outcome.issue.map(({ code }) => code))].map((code) => ({ code }))
              : undefined,
        },
      ],
      questionnaire: nonEmpty(forms.map((form) => ({ ...form, elapsedTime }))),
    },
    exchange,
  );
}

/** The input and handler of an operation whose every call, answered or refused, is recorded as DTRMetricData. */
export function measured<T>(
  action: Action,
  input: Input<T>,
  handle: (call: Call<T, undefined>, services: DtrDeps) => Promise<Done>,
): Readonly<{ input: Input<T>; handle(call: Call<T, undefined>, services: DtrDeps): Promise<Reply> }> {
  const refused =
    (exchange: Exchange, services: CommonDeps) =>
    async (error: unknown): Promise<never> => {
      if (error instanceof Refusal)
        await exchange.trail.commit([metric(action, error, exchange, services)], undefined, error.status);
      throw error;
    };
  return {
    input: {
      ...input,
      read: (exchange, services) => input.read(exchange, services).catch(refused(exchange, services)),
    },
    async handle(call, services) {
      const done = await handle(call, services).catch(refused(call, services));
      await call.trail.commit([...(done.writes ?? []), metric(action, done, call, services)]);
      return { body: toJsonBytes(done.body) };
    },
  };
}
