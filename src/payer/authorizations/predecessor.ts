import type { Caller } from '../access/caller.js';
import type { Identification } from '../members/identify.js';
import { normalId, normalName } from '../members/member.js';
import { type Authorization, authorizationIdIn } from './authorization.js';
import { identifierValue, keys } from './keys.js';
import type { AuthorizationRequest, RequestedItem } from './request.js';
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

/** Of a provider's requests for one member, newest first, the one that an update continues. */
function choosePredecessor(
  request: AuthorizationRequest,
  candidates: readonly Authorization[],
): Authorization | undefined {
  const { continues } = request;
  if (!continues) return undefined;

  const lines = new Set(request.items.map(lineOf));
  const sharesAnItem = ({ items }: Authorization): boolean =>
    items.some(({ requested }) => lines.has(lineOf(requested)));
  const byUrl = ({ tags }: Authorization): boolean => tags.urls.some((url) => continues.urls.includes(url));
  const byIdentifier = ({ tags }: Authorization): boolean =>
    tags.identifiers.some((identifier) => continues.identifiers.includes(identifier));
  // A renewal carries the number of the authorization before it, and so do its updates.
  const renewed = candidates
    .filter((candidate) => byUrl(candidate) || byIdentifier(candidate))
    .flatMap(({ id, tags }) => tags.numbers.map(authorizationIdIn).filter((cited) => cited !== id));
  const ours = continues.numbers.map(authorizationIdIn).filter((id) => !renewed.includes(id));
  // Senders reuse URLs and identifiers, so the surest sign is tried first.
  const signs: ((candidate: Authorization) => boolean)[] = [
    ...ours.map(
      (wanted) =>
        ({ id }: Authorization) =>
          id === wanted,
    ),
    (candidate) => byUrl(candidate) && byIdentifier(candidate),
    (candidate) => byIdentifier(candidate) && sharesAnItem(candidate),
    (candidate) => byUrl(candidate) && (continues.identifiers.length === 0 || sharesAnItem(candidate)),
    (candidate) => byIdentifier(candidate) && (continues.stated || request.cancelsAll),
  ];
  const live = candidates.filter(
    ({ rejection, provider }) =>
      !rejection && provider.principals.join() === request.provider.principals.join(),
  );
  return signs.map((sign) => live.find(sign)).find(Boolean);
}

export async function findPredecessor(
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
  const memberId = found.kind === 'found' ? found.member.memberId : undefined;
  const patient = keys(
    'patient',
    memberId ? [memberId, ...request.patient.ids.map(normalId)] : request.patient.ids.map(normalId),
  );
  const candidates = [
    ...(ids.length ? await store.search({ ...common, ids }) : []),
    ...(await store.search({ ...common, keys: [named, patient] })),
  ];
  // A request that was pended for an unknown member has none, and is continued by one that names the same person.
  return choosePredecessor(
    request,
    candidates.filter((candidate) =>
      candidate.memberId ? candidate.memberId === memberId : personOf(candidate) === personOf(request),
    ),
  );
}
