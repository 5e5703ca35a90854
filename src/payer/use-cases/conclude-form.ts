// What the plan makes of an adaptive form: which questions are still worth asking, what the answers come to, and the
// authorization that they can end in.

import type { Answer } from '../../fhir/answers.js';
import { type Day, dayIn } from '../../fhir/dates.js';
import type { Database } from '../../platform/database.js';
import { allOf } from '../../platform/lazy-lists.js';
import { bare } from '../../validation/definitions/definition.js';
import type { Actor } from '../access/caller.js';
import { isRefused, type Refused } from '../access/refused.js';
import { allows } from '../access/scopes.js';
import { decideItems } from '../authorizations/apply-policies.js';
import { type Authorization, type Decision, grantHeld, statusOf } from '../authorizations/authorization.js';
import { itemContinuing } from '../authorizations/by-form.js';
import { type Case, NO_RECORDS, type Records } from '../authorizations/case.js';
import { factsUnder } from '../authorizations/item-facts.js';
import { key } from '../authorizations/keys.js';
import { readRecords, recordsFor } from '../authorizations/read-records.js';
import type { AuthorizationRequest, Party } from '../authorizations/request.js';
import { requirementsFor } from '../authorizations/requirement.js';
import { type AuthorizationStore, isOwner } from '../authorizations/store.js';
import type { FormSession } from '../coverage-info/form-sessions.js';
import { isWorthAsking } from '../forms/open-questions.js';
import { hashOf } from '../forms/sources.js';
import type { Member } from '../members/member.js';
import type { Plan } from '../plan.js';
import { NO_FACTS } from '../policies/criteria.js';
import type { SubmitResult } from './submit.js';

type Deps = Readonly<{
  plan: Plan;
  db: Database;
  authorizations: AuthorizationStore;
  submit(request: AuthorizationRequest, actor: Actor): Promise<SubmitResult | Refused>;
}>;

type Answers = ReadonlyMap<string, readonly Answer[]>;

/** An adaptive form that is being filled in for a known member and order. `id` is that of its coverage information. */
export type FormInUse = Readonly<{ id: string; session: FormSession; member: Member }>;

const partyOf = (npis: readonly string[]): Party => ({ npis, principals: npis, tins: [], otherIds: [] });

function caseOf({ session, member }: FormInUse, plan: Plan, today: Day, records = NO_RECORDS): Case {
  return {
    plan,
    member,
    enrollment: session.enrollment,
    provider: partyOf(session.requester?.npis ?? []),
    records,
    today,
  };
}

/** For a form that is made from questions, a test of whether one can still change the outcome. */
export function questionFilter(
  plan: Plan,
  url: string,
  use: FormInUse | undefined,
  today: Day,
): (linkId: string, answers: Answers) => boolean {
  const policy = plan.policies.policies.find(
    ({ questions, questionnaire }) => questions && questionnaire === url,
  );
  const [held, another] = use ? requirementsFor(use.session.item, caseOf(use, plan, today)) : [];
  const known =
    policy && use
      ? factsUnder(policy, use.session.item, another ? '' : (held?.plan ?? ''), caseOf(use, plan, today))
      : undefined;
  return (linkId, answers) => {
    const question = policy?.questions?.find(({ id }) => id === linkId);
    // Without its order a form has no service date, and so a date settles nothing.
    const answersTo = (id: string): readonly Answer[] =>
      known || policy?.questions?.some((each) => each.id === id && each.type !== 'date')
        ? (answers.get(id) ?? [])
        : [];
    return (
      !policy || !question || isWorthAsking(policy, question, { ...(known ?? NO_FACTS), answers: answersTo })
    );
  };
}

/** What a finished form comes to. */
export type Conclusion = Readonly<{
  decision: Decision;
  /** Whether the provider may be asked if the authorization is to be issued. */
  mayIssue: boolean;
  /** Records the provider's answer to that. It gives the authorization that the order then has, or why it has none. */
  settle(isWanted: boolean | undefined): Promise<Authorization | Refused | undefined>;
}>;

function requestOf(
  { id, session, member }: FormInUse,
  questionnaire: string,
  answers: Answers,
  { settings }: Plan,
  today: Day,
): AuthorizationRequest {
  const { item, enrollment, isIdentified, requester: { order = '', npis = [], ids = [] } = {} } = session;
  const digest = hashOf([questionnaire, [...answers]]);
  const { memberId, firstName, lastName, birthDate } = member;
  return {
    // A provider that sent only a card must not get the member's name and birth date back in the response.
    patient: isIdentified
      ? { found: memberId, ids: [memberId], names: [{ family: lastName, given: [firstName] }], birthDate }
      : { found: memberId, ids, names: [] },
    enrollment,
    insurer: {
      ...partyOf(settings.npi),
      name: settings.name,
      tins: settings.tin,
      otherIds: settings.payer_id,
    },
    provider: partyOf(npis),
    claimType: item.kind === 'medication' ? 'pharmacy' : 'professional',
    urgent: false,
    items: [item],
    evidence: {
      forms: [{ questionnaire, answers, authored: today, digest }],
      documentation: [{ kind: 'form', about: bare(questionnaire), digest, withdrawn: false }],
    },
    tags: { urls: [], identifiers: [`|${order}`], numbers: [], senders: [], involved: npis },
    cancelsAll: false,
    byForm: { assertionId: id },
  };
}

/** A card alone is too little proof to learn of the member's history, so that is read only once a request is made. */
function recordsOf(
  request: AuthorizationRequest,
  { session, member }: FormInUse,
  self: Authorization | undefined,
  { db, plan }: Deps,
  now: Date,
): Promise<Records> {
  if (session.isIdentified)
    return recordsFor(request, { kind: 'found', member }, { plan, now }, { self }).read(db);
  const { npis } = request.provider;
  const wanted = { lookups: [], npis, performers: npis, plans: member.coverages.map((each) => each.plan) };
  return readRecords(db, { memberId: member.memberId, asker: [] }, wanted).then((records) => ({
    ...records,
    isPartial: true,
  }));
}

const EARLIER_FORMS = 50;

/**
 * Decides a finished form as a request would be, and stores nothing until `settle`. A new completion for an order
 * replaces the one before (spec-45), so it updates or cancels the authorization that that one made.
 */
export async function concludeForm(
  deps: Deps,
  use: FormInUse,
  questionnaire: string,
  answers: Answers,
  actor: Actor,
): Promise<Conclusion | undefined> {
  const { plan, authorizations, submit } = deps;
  const { session, member } = use;
  const { item, requester } = session;
  const now = actor.trail.event.at;
  const today = dayIn(plan.settings.time_zone, now);
  // Nor does a card alone show past coverage.
  if (!session.isIdentified && (item.start ?? today) < today) return undefined;
  const request = requestOf(use, questionnaire, answers, plan, today);
  const search = {
    memberId: member.memberId,
    keys: [[key('identifier', requester?.order ?? '')]],
    newestFirst: true,
    count: EARLIER_FORMS,
  };
  const earlier = (requester ? await allOf(authorizations.scan(search)) : []).filter(
    (each) => each.byForm && isOwner(actor.caller, each),
  );
  const live = earlier.find((each) =>
    each.items.some((own) => itemContinuing({ ...each, items: [own] }, [item], today)),
  );
  const records = await recordsOf(
    request,
    use,
    session.pendedId ? await authorizations.find(session.pendedId) : live,
    deps,
    now,
  );
  const [{ decision } = {}] = decideItems([item], request.evidence, caseOf(use, plan, today, records));
  if (!decision) return undefined;
  const isMet = decision.basis.criteria?.every(({ result }) => result === 'met') ?? true;
  // A DTR app's token has only DTR's scopes, so the client's registration says whether it may make requests.
  const mayAsk = requester !== undefined && allows(actor.caller.scopes.at(-1) ?? [], 'system/Claim.c');
  const mayIssue = mayAsk && 'grant' in decision && (!live || live.byForm?.awaitsRequest === true);

  async function settle(isWanted: boolean | undefined): ReturnType<Conclusion['settle']> {
    const hasBegun = live?.items.some((each) => (grantHeld(each.decision)?.start ?? today) < today);
    const cancelsAll = live?.byForm?.awaitsRequest === true && !hasBegun && (isWanted === false || !isMet);
    if (!cancelsAll && !(mayIssue && isWanted)) return isMet ? live : undefined;
    const isRepeat =
      !cancelsAll &&
      live?.byForm?.forms[0]?.digest === request.evidence.forms[0]?.digest &&
      JSON.stringify(live?.items[0]?.requested) === JSON.stringify(item);
    if (isRepeat) return live;
    const continues = live && { urls: [], identifiers: [], numbers: [live.id], stated: true };
    // The same bytes count as a resend, which a form that is completed anew must not be taken for.
    const traces = [`|${use.id}-${earlier.reduce((sum, { version }) => sum + version, 0)}`];
    const tags = { ...request.tags, traces };
    const result = await submit({ ...request, tags, continues, cancelsAll }, actor);
    if (isRefused(result)) return result;
    return statusOf(result.authorization) === 'cancelled' ? undefined : result.authorization;
  }
  return { decision, mayIssue, settle };
}
