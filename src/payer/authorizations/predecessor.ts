import type { Caller } from '../access/caller.js';
import { type Identification, memberIdIn } from '../members/identify.js';
import { normalId, normalName } from '../members/member.js';
import { itemsAppealed } from './appeals.js';
import { type Authorization, authorizationIdIn } from './authorization.js';
import { identifierValue, keys } from './keys.js';
import { type AuthorizationRequest, type Continuation, isAppeal, type RequestedItem } from './request.js';
import type { AuthorizationStore } from './store.js';

const CANDIDATES = 200;

const lineOf = ({ sequence, services }: RequestedItem): string => JSON.stringify([sequence, services]);

export function personOf({ patient: { ids, names, birthDate } }: Pick<Authorization, 'patient'>): string {
  return JSON.stringify([
    ids.toSorted(),
    names.map(({ family = '', given }) => normalName(family + given.join(''))),
    birthDate,
  ]);
}

/** The ways in which an earlier request matches an update. */
type Candidate = Readonly<{
  id: string;
  isLive: boolean;
  byUrl: boolean;
  byIdentifier: boolean;
  sharesAnItem: boolean;
  /** The other authorizations whose numbers the earlier request carries. */
  cites: readonly (string | undefined)[];
}>;

function candidateFor(
  request: AuthorizationRequest,
  continues: Continuation,
): (earlier: Authorization) => Candidate {
  const lines = new Set(request.items.map(lineOf));
  const urls = new Set(continues.urls);
  const identifiers = new Set(continues.identifiers);
  return ({ id, rejection, provider, tags, items, imported }) => ({
    id,
    // A former payer's authorization is not ours to change.
    isLive:
      !rejection &&
      !imported?.formerPayer &&
      provider.principals.join() === request.provider.principals.join(),
    byUrl: tags.urls.some((url) => urls.has(url)),
    byIdentifier: tags.identifiers.some((identifier) => identifiers.has(identifier)),
    sharesAnItem: items.some(({ requested }) => lines.has(lineOf(requested))),
    cites: [...new Set(tags.numbers.map(authorizationIdIn))].filter((cited) => cited !== id),
  });
}

/** Of a provider's requests for one member, newest first, the one that an update continues. */
function choosePredecessor(
  { cancelsAll }: AuthorizationRequest,
  continues: Continuation,
  candidates: readonly Candidate[],
): Candidate | undefined {
  // A renewal and its updates cite the number of the authorization before it, which is not the one to update.
  const renewed = new Set(
    candidates.filter(({ byUrl, byIdentifier }) => byUrl || byIdentifier).flatMap(({ cites }) => cites),
  );
  const ours = continues.numbers.map(authorizationIdIn).filter((id) => !renewed.has(id));
  // Senders reuse URLs and identifiers, so the most reliable match is tried first.
  const signs: ((candidate: Candidate) => boolean)[] = [
    ...ours.map((id) => (candidate: Candidate) => candidate.id === id),
    ({ byUrl, byIdentifier }) => byUrl && byIdentifier,
    ({ byIdentifier, sharesAnItem }) => byIdentifier && sharesAnItem,
    ({ byUrl, sharesAnItem }) => byUrl && (continues.identifiers.length === 0 || sharesAnItem),
    ({ byIdentifier }) => byIdentifier && (continues.stated || cancelsAll),
  ];
  const live = candidates.filter(({ isLive }) => isLive);
  return signs.map((sign) => live.find(sign)).find(Boolean);
}

/** The provider's latest authorization that refused what an appeal is about. One that the appeal cites comes first. */
async function findAppealed(
  request: AuthorizationRequest,
  memberId: string,
  viewer: Caller,
  store: AuthorizationStore,
): Promise<Authorization | undefined> {
  const ids = [...request.tags.numbers, ...(request.continues?.numbers ?? [])].flatMap(
    (number) => authorizationIdIn(number) ?? [],
  );
  const common = { viewer, memberId, newestFirst: true, count: CANDIDATES };
  for await (const earlier of store.scan(ids.length ? { ...common, ids } : common))
    if (
      earlier.provider.principals.join() === request.provider.principals.join() &&
      !earlier.imported?.formerPayer &&
      itemsAppealed(earlier, request.items).every(Boolean)
    )
      return earlier;
  return undefined;
}

/** The authorization that a request updates or appeals. */
export async function findPredecessor(
  request: AuthorizationRequest,
  found: Identification,
  viewer: Caller,
  store: AuthorizationStore,
): Promise<Authorization | undefined> {
  const continued = await findContinued(request, found, viewer, store);
  const memberId = memberIdIn(found);
  return (
    continued ??
    (memberId && request.items.length > 0 && request.items.every(isAppeal)
      ? findAppealed(request, memberId, viewer, store)
      : undefined)
  );
}

async function findContinued(
  request: AuthorizationRequest,
  found: Identification,
  viewer: Caller,
  store: AuthorizationStore,
): Promise<Authorization | undefined> {
  const { continues } = request;
  if (!continues) return undefined;
  const ids = continues.numbers.flatMap((number) => authorizationIdIn(number) ?? []);
  const named = [
    ...keys('url', continues.urls),
    ...keys('identifier', continues.identifiers.map(identifierValue)),
  ];
  const common = { viewer, newestFirst: true, count: CANDIDATES };
  const memberId = memberIdIn(found);
  const patient = keys('patient', [...(memberId ? [memberId] : []), ...request.patient.ids.map(normalId)]);
  const toCandidate = candidateFor(request, continues);
  const candidates: Candidate[] = [];
  // A request that was pended for an unknown member has no member id, so it is matched by the patient as written.
  for (const search of [...(ids.length ? [{ ids }] : []), { keys: [named, patient] }])
    for await (const earlier of store.scan({ ...common, ...search }))
      if (earlier.memberId ? earlier.memberId === memberId : personOf(earlier) === personOf(request))
        candidates.push(toCandidate(earlier));
  const chosen = choosePredecessor(request, continues, candidates);
  return chosen && store.find(chosen.id);
}
