import type { AuthorizationEvent } from '../../payer/authorizations/lifecycle.js';
import type { AuthorizationStore } from '../../payer/authorizations/store.js';
import { summarize } from '../../payer/authorizations/summary.js';
import type { UseCases } from '../../payer/use-cases/index.js';
import { jsonInput } from '../http/body.js';
import { type CommonDeps, defineOperation, type Operation } from '../http/operation.js';
import { unlessRefused } from '../refusals.js';
import { NOT_FOUND, requested, systemsOf } from './authorizations.js';
import { EVENTS, type Verb } from './events.js';

type Deps = CommonDeps & Pick<UseCases, 'decide'> & Readonly<{ authorizations: AuthorizationStore }>;

const SUMMARIES: Readonly<Record<Verb, string>> = {
  decision:
    'Decide pended items, or ask for more. With `version`, it fails if the provider has changed them since.',
  appeal: 'Record the outcome of an appeal',
  'appeal-request': 'Record that an appeal was received, and start its clock',
  reopen: 'Reopen a decision, with a reason. This is no appeal.',
  dates: "Change an approval's dates, with a reason",
  void: 'Void items that were entered twice or in error, with a reason',
  extension: 'Extend the time for a decision',
  expedite: 'Upgrade a request to expedited',
};

export const REVIEW_OPERATIONS: readonly Operation<Deps>[] = (Object.keys(EVENTS) as Verb[]).map((verb) =>
  defineOperation({
    id: `admin.${verb}`,
    summary: SUMMARIES[verb],
    route: `POST /admin/authorizations/{preAuthRef}/${verb}`,
    access: { roles: ['admin', 'um'], scopes: ['system/ClaimResponse.u'] },
    input: jsonInput<AuthorizationEvent>(EVENTS[verb]),
    responses: {
      200: 'The authorization as it now is.',
      404: NOT_FOUND,
      409: 'Its state no longer allows this; the message says what it is.',
    },
    async handle(call, deps) {
      const { id } = await requested(call, deps);
      const systems = systemsOf(call.caller);
      const review = { id, event: call.body, systems: systems === 'any' ? undefined : systems };
      const decided = unlessRefused(await deps.decide(review, call.trail));
      return { body: summarize(decided, deps.now(), systems) };
    },
  }),
);
