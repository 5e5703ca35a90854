// What the answers of a finished adaptive form come to, and the authorization that they can end in.

import { type Day, dayIn } from '../../fhir/dates.js';
import type { Database } from '../../platform/database.js';
import { allOf } from '../../platform/lazy-lists.js';
import { bare } from '../../validation/definitions/definition.js';
import type { Actor, Caller } from '../access/caller.js';
import { isRefused, type Refused } from '../access/refused.js';
import { allows } from '../access/scopes.js';
import { decideItems } from '../authorizations/apply-policies.js';
import { type Authorization, type Decision, statusOf } from '../authorizations/authorization.js';
import { approvedFirst, hasBegun, isLiveFor, isSameCare } from '../authorizations/by-form.js';
import type { Records } from '../authorizations/case.js';
import { key } from '../authorizations/keys.js';
import { readRecords, recordsFor } from '../authorizations/read-records.js';
import type { AuthorizationRequest } from '../authorizations/request.js';
import { type AuthorizationStore, isOwner } from '../authorizations/store.js';
import { type Answers, caseOf, type FormInUse, providerOf } from '../coverage-info/form-in-use.js';
import { hashOf } from '../forms/sources.js';
import type { Plan } from '../plan.js';
import type { SubmitResult } from './submit.js';

type Deps = Readonly<{
  plan: Plan;
  db: Database;
  authorizations: AuthorizationStore;
  submit(request: AuthorizationRequest, actor: Actor): Promise<SubmitResult | Refused>;
}>;

/** What a finished form comes to. */
export type Conclusion = Readonly<{
  decision: Decision;
  /** Whether the provider may be asked if the authorization is to be issued. */
  mayIssue: boolean;
  /** The number of an authorization that these answers no longer support, and that a PAS request has continued. */
  outdated?: string;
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
      ...providerOf(settings.npi),
      name: settings.name,
      tins: settings.tin,
      otherIds: settings.payer_id,
    },
    provider: providerOf(npis),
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

/** The authorizations that forms made for the same provider's order, newest first. */
async function madeForOrder(
  { session: { requester }, member: { memberId } }: FormInUse,
  caller: Caller,
  store: AuthorizationStore,
): Promise<Authorization[]> {
  if (!requester) return [];
  const all = await allOf(
    store.scan({
      memberId,
      keys: [[key('identifier', requester.order)]],
      newestFirst: true,
      count: EARLIER_FORMS,
    }),
  );
  return all.filter(
    (each) =>
      each.byForm &&
      isOwner(caller, each) &&
      (!each.byForm.awaitsRequest || each.provider.principals.join() === requester.npis.join()),
  );
}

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
  const { session } = use;
  const { item, requester } = session;
  const now = actor.trail.event.at;
  const today = dayIn(plan.settings.time_zone, now);
  // Nor does a card alone show past coverage.
  if (!session.isIdentified && (item.start ?? today) < today) return undefined;
  const request = requestOf(use, questionnaire, answers, plan, today);
  const earlier = await madeForOrder(use, actor.caller, authorizations);
  // Until it has begun or a PAS request has continued it, an authorization follows its order to other days.
  const live = approvedFirst(
    earlier.filter(({ items, byForm }) =>
      items.some(
        (own) =>
          isSameCare(own, item, today) ||
          (byForm?.awaitsRequest && isLiveFor(own, item, today) && !hasBegun(own, today)),
      ),
    ),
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
  const { criteria, policy } = decision.basis;
  const isMet = policy !== undefined && criteria?.every(({ result }) => result === 'met') === true;
  const isOpen = live?.byForm?.awaitsRequest === true;
  // A DTR app's token has only DTR's scopes, so the client's registration says whether it may make requests.
  const mayAsk = requester !== undefined && allows(actor.caller.scopes.at(-1) ?? [], 'system/Claim.c');
  const mayIssue = mayAsk && 'grant' in decision && (!live || isOpen);

  async function settle(isWanted: boolean | undefined): ReturnType<Conclusion['settle']> {
    const cancelsAll =
      isOpen && !live.items.some((own) => hasBegun(own, today)) && (isWanted === false || !isMet);
    // An approval that may have been used is not cancelled. It is decided again, and so goes to a reviewer.
    const isCorrected = isOpen && !isMet;
    if (!cancelsAll && !isCorrected && !(mayIssue && isWanted)) return isMet ? live : undefined;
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
  return { decision, mayIssue, settle, outdated: live && !isOpen && !isMet ? live.id : undefined };
}
