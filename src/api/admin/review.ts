import { Refusal } from '../../fhir/outcome.js';
import type { Trail } from '../../payer/access/audit.js';
import type { Authorization } from '../../payer/authorizations/authorization.js';
import { apply, type Event } from '../../payer/authorizations/lifecycle.js';
import { summarize } from '../../payer/authorizations/summary.js';
import { sequencesOf } from '../../payer/um/systems.js';
import { jsonInput } from '../http/body.js';
import { defineOperation, type Operation } from '../http/operation.js';
import type { Services } from '../services.js';
import { NOT_FOUND, requested, reviewing, systemsOf } from './authorizations.js';
import { EVENTS, type Verb } from './events.js';

/** `from` are the systems that need not be told. `before` and `after` see the two versions under the lock, and may throw. */
export type Reviewing = Readonly<{
  from?: readonly string[];
  before?(current: Authorization): void;
  after?(next: Authorization): void;
}>;

/** @throws Refusal when the event cannot apply */
export async function applyEvent(
  id: string,
  event: Event,
  trail: Trail,
  { ledger, plan, now }: Services,
  { from, before, after }: Reviewing,
): Promise<Authorization> {
  const step = (current: Authorization) => {
    before?.(current);
    const next = apply(current, event, { plan, now: now() });
    if (!('refused' in next)) after?.(next);
    return next;
  };
  const result = await ledger.change(id, step, trail, { from });
  if ('refused' in result)
    throw result.refused === 'conflict'
      ? Refusal.of(409, 'conflict', result.text)
      : Refusal.of(400, 'invalid', result.text);
  return result.authorization;
}

const sequencesIn = (event: Event): number[] =>
  ('rulings' in event ? event.rulings : 'hearings' in event ? event.hearings : []).map(
    ({ sequence }) => sequence,
  );

const SUMMARIES: Readonly<Record<Verb, string>> = {
  decision:
    'Decide pended items, or ask for more. With `version`, it fails if the provider has changed them since.',
  appeal: 'Record the outcome of an appeal',
  extension: 'Extend the time for a decision',
  expedite: 'Upgrade a request to expedited',
};

export const REVIEW_OPERATIONS: readonly Operation[] = (Object.keys(EVENTS) as Verb[]).map((verb) =>
  defineOperation({
    id: `admin.${verb}`,
    summary: SUMMARIES[verb],
    method: 'post',
    area: 'root',
    path: `/admin/authorizations/{preAuthRef}/${verb}`,
    access: reviewing('u'),
    input: jsonInput<Event>(EVENTS[verb]),
    responses: {
      200: 'The authorization as it now is.',
      404: NOT_FOUND,
      409: 'Its state no longer allows this; the message says what it is.',
    },
    async handle(call, services) {
      const { body, caller, trail } = call;
      const authorization = await requested(call, services);
      const systems = systemsOf(caller);
      const foreign =
        systems === 'any'
          ? undefined
          : sequencesIn(body).find((sequence) => !sequencesOf(authorization, systems).includes(sequence));
      if (foreign !== undefined) throw Refusal.of(400, 'invalid', `This request has no item ${foreign}.`);
      return {
        body: summarize(
          await applyEvent(authorization.id, body, trail, services, {
            from: systems === 'any' ? [] : systems,
          }),
          services.now(),
          systems,
        ),
      };
    },
  }),
);
