import { type Authorization, type Decision, departures, type Item } from '../authorizations/authorization.js';
import type { Versions } from '../authorizations/versions.js';
import { isDrug } from '../policies/drugs.js';
import type { CodeRange } from '../policies/service-codes.js';

/** `withdrawn`, `not-required` and `drug` are not decisions that the rule counts, and are left out of every figure. */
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

/** A modification that grants all that was asked, or more, refuses nothing. */
const resultOf = (item: Item): Decision['outcome'] =>
  item.decision.outcome === 'modified' && departures(item, item.decision.grant).length === 0
    ? 'approved'
    : item.decision.outcome;

const isRefused = (item: Item | undefined): boolean =>
  item !== undefined && ['denied', 'modified'].includes(resultOf(item));

function outcomeOf(items: readonly Item[]): Outcome {
  const has = (wanted: string): boolean => items.some((item) => resultOf(item) === wanted);
  if (has('modified') || (has('denied') && has('approved'))) return 'partial';
  return (['denied', 'approved', 'not-required'] as const).find(has) ?? 'withdrawn';
}

/** Whether an approved item is approved again, for nothing beyond what was asked before. */
function asksNoMore({ requested: now, decision }: Item, before: Item | undefined): boolean {
  if (before?.decision.outcome !== 'approved' || decision.outcome !== 'approved') return false;
  const { services, quantity = 0, start, end } = before.requested;
  const isWithin =
    (now.start === start || (now.start ?? '') > (start ?? '~')) &&
    (now.end === end || (now.end ?? '~') < (end ?? ''));
  return (
    isWithin && (now.quantity ?? 0) <= quantity && JSON.stringify(now.services) === JSON.stringify(services)
  );
}

/** A request that is not fully decided yet. `items` has each item as it now stands, or as it was first refused. */
type Open = Readonly<{ since: Authorization; items: Map<number, Item> }>;

function decided({ since, items }: Open, version: Authorization, versions: Versions): Determination {
  const first = [...items.values()];
  const appeals = versions
    .flatMap((each) => each.items)
    .filter(
      ({ requested, changedIn }) =>
        items.has(requested.sequence) && items.get(requested.sequence)?.changedIn === changedIn,
    )
    .flatMap((item) => item.appeals ?? [])
    .filter(({ at }) => at >= since.changedAt);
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
 * The requests in an authorization's versions: the first, and each update that asks for more once all is decided. A
 * request is decided when the last of its items that are not drugs is. Pure.
 */
export function determinationsIn(versions: Versions, drugs: readonly CodeRange[]): Determination[] {
  const [first] = versions;
  // An imported decision is counted from `outside_decisions`, and a request that staff voided was never one.
  const isVoid = versions
    .at(-1)
    ?.items.every(
      ({ decision, corrections }) =>
        decision.outcome === 'cancelled' && corrections?.at(-1)?.kind === 'voided',
    );
  if (first.rejection || first.imported) return [];
  const found: Determination[] = [];
  let open: Open | undefined;
  for (const [index, version] of versions.entries()) {
    const before = new Map(versions[index - 1]?.items.map((item) => [item.requested.sequence, item]));
    const isAsked = (item: Item): boolean =>
      index === 0 ||
      (item.changedIn === version.version &&
        item.decision.outcome !== 'cancelled' &&
        !asksNoMore(item, before.get(item.requested.sequence)));
    const own = version.items.filter(
      (item) => !isDrug(item.requested, drugs) && (isAsked(item) || open?.items.has(item.requested.sequence)),
    );
    if (own.length === 0) continue;
    open ??= { since: version, items: new Map() };
    for (const item of own)
      if (!isRefused(open.items.get(item.requested.sequence))) open.items.set(item.requested.sequence, item);
    if (own.some(({ decision }) => decision.outcome === 'pended')) continue;
    found.push({ ...decided(open, version, versions), ...(isVoid && { outcome: 'withdrawn' }) });
    open = undefined;
  }
  if (!first.items.every((item) => isDrug(item.requested, drugs))) return found;
  const at = new Date(first.changedAt);
  const drug: Determination = {
    plan: first.items[0]?.plan,
    expedited: first.urgent,
    receivedAt: at,
    decidedAt: at,
    outcome: 'drug',
    extended: false,
  };
  return [drug, ...found];
}
