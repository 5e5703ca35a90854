// CRD: an EHR calls a CDS Hooks service with its orders, and learns what is covered and what needs authorization.

import { z } from 'zod';
import { dayIn } from '../../fhir/dates.js';
import { Refusal } from '../../fhir/outcome.js';
import { jsonInput } from '../http/body.js';
import { type Call, defineOperation, type Exchange, type Operation, type Reply } from '../http/operation.js';
import type { ApiModule } from '../mount.js';
import { Chart } from './chart.js';
import type { CrdDeps } from './deps.js';
import { discovery, FOR_EHRS } from './discovery.js';
import { Ehr } from './ehr.js';
import { hookOrdersOf } from './hook-orders.js';
import { HOOKS, type Hook } from './hooks.js';
import { insuredOf } from './insured.js';
import { type HookCallFacts, recordCall } from './metrics.js';
import { hookInput, type ValidCall } from './read-call.js';
import { respond, writeHookResponse } from './respond.js';

/** An answer is due in five seconds (found-2). The EHR may take most of that, and the member source a little more. */
const EHR_MS = 3300;
const MEMBERS_MS = 4300;

const recordRefusal =
  (handled: HookCallFacts, exchange: Exchange, deps: CrdDeps) =>
  async (error: unknown): Promise<never> => {
    if (!(error instanceof Refusal)) throw error;
    const record = recordCall({ ...handled, refusal: error }, exchange, deps);
    await exchange.trail.commit([record], undefined, error.status);
    throw error;
  };

async function handle(exchange: Call<ValidCall, unknown>, deps: CrdDeps): Promise<Reply> {
  const { body, caller, release, receivedAt, trail } = exchange;
  const { call, supplied, lenient } = body;
  // Time spent waiting for this server is not held against the EHR or the member system.
  const began = performance.now();
  const fhirBase = (await deps.clients.recent(caller.clientId))?.fhirBase;
  const approved =
    caller.endpoints === 'any' || !fhirBase ? caller.endpoints : [fhirBase, ...caller.endpoints];
  const ehr = new Ehr(call, approved, began + EHR_MS, exchange, lenient, deps);
  const chart = new Chart(call, supplied, ehr, deps.plan.settings.time_zone);
  const handled = { hook: call.hook, call, chart, ehr };
  const [targets, insured] = await Promise.all([
    hookOrdersOf(call, chart, release),
    insuredOf(call, chart, exchange, began + MEMBERS_MS, deps),
  ]).catch(recordRefusal(handled, exchange, deps));
  const today = dayIn(deps.plan.settings.time_zone, receivedAt);
  const response = await respond(call, targets, insured, today, exchange, deps);
  const text = writeHookResponse(response);
  if (insured.member) trail.note({ memberId: insured.member.memberId });
  const assertions = response.actions.map(({ given }) => given);
  await trail.commit([
    ...deps.assertions.keep(assertions, receivedAt),
    recordCall({ ...handled, response, text }, exchange, deps),
  ]);
  return { body: text };
}

function service(hook: Hook): Operation<CrdDeps> {
  const input = hookInput(hook);
  return defineOperation({
    id: `crd.${hook}`,
    summary: `The ${hook} hook: what is covered, and what it needs`,
    route: `POST [cds]/cds-services/${hook}`,
    access: FOR_EHRS,
    input: {
      ...input,

      read: (exchange, deps) => input.read(exchange, deps).catch(recordRefusal({ hook }, exchange, deps)),
    },
    responses: {
      200: '`{cards, systemActions}`',
      412: 'The Coverage or the order was not prefetched, and could not be fetched.',
      422: "In a strict call, a resource breaks CRD's profile.",
    },
    handle,
  });
}

const FEEDBACK = z.object({
  feedback: z
    .array(
      z.object({
        card: z.string().regex(/^[\w:-]{1,100}$/, "expected a card's uuid"),
        outcome: z.enum(['accepted', 'overridden']),
        outcomeTimestamp: z.iso.datetime({ offset: true }).refine((at) => at >= '2000', 'is too long ago'),
        acceptedSuggestions: z.array(z.object({ id: z.string().max(100) })).nullish(),
        overrideReason: z.looseObject({}).nullish(),
      }),
    )
    .min(1)
    .max(200),
});

const feedback = (hook: Hook): Operation<CrdDeps> =>
  defineOperation({
    id: `crd.${hook}-feedback`,
    summary: 'Report what a user did with a card',
    route: `POST [cds]/cds-services/${hook}/feedback`,
    access: FOR_EHRS,
    input: jsonInput(FEEDBACK, 'small'),
    responses: { 200: '`{}`' },
    async handle({ body, caller, trail }, { db }) {
      const rows = body.feedback.map(({ card, outcome, outcomeTimestamp, ...details }) => ({
        client_id: caller.clientId,
        card,
        outcome,
        at: new Date(outcomeTimestamp),
        details: JSON.stringify(details),
      }));
      await trail.commit([
        db
          .insertInto('card_feedback')
          .values(rows)
          .onConflict((conflict) => conflict.doNothing()),
      ]);
      return { body: {} };
    },
  });

export const CRD_MODULE: ApiModule<CrdDeps> = {
  operations: [discovery, ...HOOKS.flatMap((hook) => [service(hook), feedback(hook)])],
};
