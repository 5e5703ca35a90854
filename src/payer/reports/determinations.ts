import type { Authorization, Item } from '../authorizations/authorization.js';
import type { History } from '../authorizations/history.js';
import { type CodeRange, inRange, serviceKey } from '../policies/service-codes.js';

/** The last three are no decision on care that needs authorization, and are left out of every figure. */
export type Outcome = 'approved' | 'partial' | 'denied' | 'withdrawn' | 'not-required' | 'drug';

/** One request, as it was first decided. */
export type Determination = Readonly<{
  plan?: string;
  expedited: boolean;
  receivedAt: Date;
  decidedAt: Date;
  outcome: Outcome;
  extended: boolean;
  appeal?: 'upheld' | 'overturned';
}>;

/** HCPCS's J codes are drugs. Others are scattered, so a plan lists them. */
const J_CODES: CodeRange = { family: 'procedure', from: 'J0000', to: 'J9999' };

export function isDrugRange({ family, from, to }: CodeRange, drugs: readonly CodeRange[]): boolean {
  return (
    family === 'ndc' ||
    family === 'rxnorm' ||
    [J_CODES, ...drugs].some((range) => [from, to].every((code) => inRange({ family, code }, range)))
  );
}

function isDrug({ requested: { kind, services } }: Item, drugs: readonly CodeRange[]): boolean {
  const keys = services.flat().flatMap((code) => serviceKey(code) ?? []);
  return (
    kind === 'medication' ||
    keys.some(({ family, code }) => isDrugRange({ family, from: code, to: code }, drugs))
  );
}

function outcomeOf(items: readonly Item[]): Outcome {
  const has = (wanted: string): boolean => items.some(({ decision }) => decision.outcome === wanted);
  if (has('modified') || (has('denied') && has('approved'))) return 'partial';
  return has('denied')
    ? 'denied'
    : has('approved')
      ? 'approved'
      : has('not-required')
        ? 'not-required'
        : 'withdrawn';
}

type Open = Readonly<{ since: Authorization; sequences: Set<number> }>;

function decided(
  { since, sequences }: Open,
  version: Authorization,
  later: readonly Authorization[],
): Determination {
  const own = ({ items }: Authorization): Item[] =>
    items.filter(({ requested }) => sequences.has(requested.sequence));
  // An appeal may be heard while another item waits, and what it was against is what was first decided.
  const heardSince = (item: Item) => (item.appeals ?? []).filter(({ at }) => at >= since.changedAt);
  const first = own(version).map((item) => ({
    ...item,
    decision: heardSince(item)[0]?.against ?? item.decision,
  }));
  const appeals = [version, ...later].flatMap((each) =>
    own(each)
      .filter(
        ({ requested, changedIn }) =>
          changedIn === first.find((item) => item.requested.sequence === requested.sequence)?.changedIn,
      )
      .flatMap(heardSince),
  );
  return {
    plan: first.find(({ plan }) => plan)?.plan,
    expedited: version.urgent,
    receivedAt: new Date(since.changedAt),
    decidedAt: new Date(version.changedAt),
    outcome: outcomeOf(first),
    extended: version.clock.extensions.some(({ at }) => at >= since.changedAt),
    appeal: appeals.some(({ outcome }) => outcome === 'overturned') ? 'overturned' : appeals[0]?.outcome,
  };
}

/**
 * The requests in an authorization's history: the first, and each update that asks for more once all is decided. A
 * request is decided when the last of its items that are not drugs is. Pure.
 */
export function determinationsIn(history: History, drugs: readonly CodeRange[]): Determination[] {
  const [first] = history;
  if (first.rejection) return [];
  const found: Determination[] = [];
  let open: Open | undefined;
  for (const [index, version] of history.entries()) {
    const care = version.items.filter((item) => !isDrug(item, drugs));
    const asked = care.filter(
      ({ changedIn, decision }) =>
        index === 0 || (changedIn === version.version && decision.outcome !== 'cancelled'),
    );
    if (asked.length > 0) open ??= { since: version, sequences: new Set() };
    if (!open) continue;
    const { sequences } = open;
    for (const { requested } of asked) sequences.add(requested.sequence);
    if (
      care.some(
        ({ requested, decision }) => sequences.has(requested.sequence) && decision.outcome === 'pended',
      )
    )
      continue;
    found.push(decided(open, version, history.slice(index + 1)));
    open = undefined;
  }
  const at = new Date(first.changedAt);
  const isForDrugs = first.items.every((item) => isDrug(item, drugs));
  return isForDrugs
    ? [
        {
          plan: first.items[0]?.plan,
          expedited: first.urgent,
          receivedAt: at,
          decidedAt: at,
          outcome: 'drug',
          extended: false,
        },
        ...found,
      ]
    : found;
}
