import { keepEach, mapEach, takePage } from '../../platform/lazy-lists.js';
import type { Actor } from '../access/caller.js';
import { isRefused, type Refused } from '../access/refused.js';
import {
  type Authorization,
  auditEntity,
  authorizationIdIn,
  newAuthorizationId,
} from '../authorizations/authorization.js';
import { answerInquiry, type Inquiry } from '../authorizations/inquiry.js';
import { isThisPayer, UNIDENTIFIED, WRONG_INSURER } from '../authorizations/intake.js';
import { keys } from '../authorizations/keys.js';
import { firstVersion } from '../authorizations/lifecycle.js';
import { personOf } from '../authorizations/predecessor.js';
import type { AuthorizationRequest } from '../authorizations/request.js';
import type { StoredVersion } from '../authorizations/shared-reads.js';
import type { AuthorizationStore } from '../authorizations/store.js';
import { memberIdIn } from '../members/identify.js';
import { normalId } from '../members/member.js';
import type { Plan } from '../plan.js';
import { type IdentifyDeps, identifyFor, refusalToActFor } from './identify.js';

type Deps = IdentifyDeps & Readonly<{ plan: Plan; authorizations: AuthorizationStore; pageBytes: number }>;

export type InquiryRequest<Answer> = Readonly<{
  /** Names the patient, the provider and the insurer. */
  request: AuthorizationRequest;
  query: Omit<Inquiry, 'asker'>;
  /** Writes a match in the form of the channel that asks, whose size decides how many fit in the answer. */
  write(match: StoredVersion): Promise<Answer>;
}>;

export type InquiryResult<Answer> = Readonly<
  { answers: readonly Answer[]; truncated: boolean } | { rejected: Authorization }
>;

const MOST_RETURNED = 100;
const MOST_SEARCHED = 2000;

/** The authorizations to search. A number that we issued finds its authorization, however many newer ones there are. */
async function* candidatesFor(
  { numbers, asker }: Inquiry,
  request: AuthorizationRequest,
  memberId: string | undefined,
  { authorizations: store, plan }: Deps,
): AsyncGenerator<Authorization> {
  const search = { parties: asker.length ? asker : undefined, newestFirst: true, count: MOST_SEARCHED };
  if (memberId) {
    const ids = numbers.flatMap((number) => authorizationIdIn(number) ?? []);
    let isIssued = false;
    for await (const issued of ids.length ? store.scan({ ...search, memberId, ids }) : []) {
      isIssued = true;
      yield issued;
    }
    if (!isIssued) yield* store.latest({ ...search, memberId });
  }
  if (plan.settings.unknown_member !== 'pend') return;
  // A request that was pended for an unknown member is found by naming the person exactly as it did.
  const named = store.scan({
    ...search,
    memberId: null,
    keys: [keys('patient', request.patient.ids.map(normalId))],
  });
  yield* keepEach(named, (candidate) => personOf(candidate) === personOf(request));
}

/** Finds a member's authorizations by example, among those that the asking provider takes part in. */
export async function inquire<Answer>(
  deps: Deps,
  { request, query, write }: InquiryRequest<Answer>,
  actor: Actor,
): Promise<InquiryResult<Answer> | Refused> {
  const [{ plan }, { caller, trail }, { provider }] = [deps, actor, request];
  const found = refusalToActFor(actor, provider) ?? (await identifyFor(trail, request.patient, deps));
  if (isRefused(found)) return found;
  // Only the NPIs that the client is registered for prove who is asking.
  const asker =
    caller.npis === 'any' ? [...provider.npis, ...provider.tins, ...provider.otherIds] : provider.principals;
  const [inquiry, memberId] = [{ ...query, asker }, memberIdIn(found)];
  const candidates = candidatesFor(inquiry, request, memberId, deps);
  const matches = await answerInquiry(inquiry, candidates, plan.settings.time_zone);
  const isOurs = isThisPayer(request.insurer, plan.settings);
  if (isOurs && (memberId || matches.length > 0)) {
    const written = mapEach(deps.authorizations.recorded(matches.slice(0, MOST_RETURNED)), write);
    const [answers] = await takePage(written, { count: MOST_RETURNED, bytes: deps.pageBytes });
    const shown = matches.slice(0, answers.length);
    for (const entity of shown.length ? shown.map(auditEntity) : [{ memberId }]) trail.note(entity);
    return { answers, truncated: matches.length > shown.length };
  }
  const rejection = isOurs && found.kind !== 'found' ? UNIDENTIFIED[found.kind] : WRONG_INSURER;
  const arrival = { id: newAuthorizationId(), clientId: caller.clientId };
  const unstored = firstVersion({ ...request, items: [] }, found, arrival, { plan, now: trail.event.at });
  return { rejected: { ...unstored, rejection } };
}
