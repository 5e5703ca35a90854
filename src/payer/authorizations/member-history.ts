// A member's history: what their authorizations say of each service, in the form in which later decisions read it.

import { type Day, type DaySpan, overlap } from '../../fhir/dates.js';
import { present } from '../../fhir/elements.js';
import type { Policy } from '../policies/policy.js';
import {
  type CodeRange,
  inRange,
  isBroad,
  type ServiceKey,
  specificKeys,
} from '../policies/service-codes.js';
import {
  type Authorization,
  type Counted,
  departures,
  type Grant,
  grantHeld,
  type Item,
  itemNumber,
} from './authorization.js';
import { type RequestedItem, spanAsked } from './request.js';

/**
 * One code of one item. `former` is an approval by a former payer. An item that was approved in part has an entry for
 * the part that was approved, and one for the refusal.
 */
export type HistoryEntry = DaySpan &
  Readonly<{
    kind: 'approved' | 'pended' | 'refused' | 'former';
    number: string;
    service: ServiceKey;
    plan?: string;
    /** The name of the policy that it was decided under. */
    policy?: string;
    /** The last day on which its units count. An approval that was asked for without an end runs on beyond that. */
    until: Day;
    quantity?: number;
    unit?: string;
    /** The day of the approval or the refusal. */
    decided: Day;
    providerName?: string;
    honours?: string;
    /** Whether the provider who now asks may be told of it. */
    isOwn?: boolean;
    /** Set when the entry is the sum of this many, in a history too long to list. Its number then names none. */
    sumOf?: number;
    /** Whether it is another item of the request that is being decided. */
    isSibling?: boolean;
    /** For items without a quantity, how many of them the entry stands for. */
    times?: number;
    /** Whether that item was decided in an earlier version of the request. */
    isKept?: boolean;
  }>;

/** Asks for entries of one kind that have a day in the span. A refusal's day is that of the decision. */
export type Lookup = DaySpan &
  Readonly<{
    kind: HistoryEntry['kind'];
    services: CodeRange;
    /** Whether every entry is needed, since quantities are added up. Otherwise a few will do. */
    isTotal?: boolean;
    /** The days near the request. Entries outside them may be added up by year, as only a long limit reads them. */
    near?: DaySpan;
    /** The first day of the plan year, as MM-DD, if a limit counts by that. */
    yearStarts?: string;
  }>;

/** No real code is this long, and an index entry has a size limit. */
const LONGEST_CODE = 40;

/** What says which service an item is. */
export type Billed = Pick<RequestedItem, 'services' | 'facility'>;

export const revenueKeyOf = ({ facility }: Billed): ServiceKey | undefined =>
  facility?.revenue ? { family: 'revenue', code: facility.revenue } : undefined;

/** An item's codes. Its revenue code is one only if it has none that names a service. */
export function keysOf(item: Billed): ServiceKey[] {
  const own = item.services.flatMap(specificKeys);
  const keys = present([...own, own.every(isBroad) && revenueKeyOf(item)]).map(({ family, code }) => ({
    family,
    code: code.slice(0, LONGEST_CODE),
  }));
  return [...new Map(keys.map((key) => [`${key.family} ${key.code}`, key])).values()];
}

/** The ranges that hold an item's service: its own codes, and its policy's codes in the other code systems. */
export function sameServiceRanges(item: RequestedItem, policy: Policy | undefined): CodeRange[] {
  const keys = keysOf(item);
  const translations = policy?.services.filter(
    (range) => !isBroad(range) && keys.every(({ family }) => family !== range.family),
  );
  return [...keys.map(({ family, code }) => ({ family, from: code, to: code })), ...(translations ?? [])];
}

/** The ranges whose refusal bears on an item. A row of a code list may span services that have nothing in common. */
export const relatedRanges = (item: RequestedItem, policy: Policy | undefined): readonly CodeRange[] =>
  policy && !policy.listed && !policy.unlisted ? policy.services : sameServiceRanges(item, policy);

export const spanIndexed = (entry: HistoryEntry): DaySpan =>
  entry.kind === 'refused' ? { start: entry.decided, end: entry.decided } : entry;

export const isSought = (entry: HistoryEntry, lookup: Lookup): boolean =>
  entry.kind === lookup.kind &&
  inRange(entry.service, lookup.services) &&
  overlap(spanIndexed(entry), lookup);

/** One entry for each item, where an item has several codes. */
export const oncePerItem = (entries: readonly HistoryEntry[]): HistoryEntry[] => [
  ...new Map(entries.map((entry) => [`${entry.kind} ${entry.number}`, entry])).values(),
];

export function counted(
  as: Counted['as'],
  { kind, number, start, end, quantity, unit, sumOf }: HistoryEntry,
): Counted {
  return {
    as,
    ...(sumOf ? { sumOf } : { number }),
    outcome: kind === 'former' ? 'approved' : kind,
    start,
    end,
    quantity,
    unit,
  };
}

/**
 * The day on which a person refused an item, in whole or in part. A refusal for want of coverage says nothing about the service.
 *
 * @param otherwise the day of a refusal that was stored without one
 */
export function refusalDay(item: Item, otherwise: Day): Day | undefined {
  const { decision } = item;
  const { reviewer, decided = otherwise, refusedOn } = decision.basis;
  const isLess =
    decision.outcome === 'denied' ||
    (decision.outcome === 'modified' && departures(item, decision.grant).length > 0);
  return isLess && reviewer && decision.reason.kind !== 'not-eligible' ? decided : refusedOn;
}

/**
 * What an item adds to the history. One that is cancelled or denied holds no units.
 *
 * @param asked the day of the request, which is the first day of an item that names none
 */
export function entriesOfItem(id: string, item: Item, asked: Day): HistoryEntry[] {
  const { requested, decision, plan } = item;
  const span = spanAsked(requested, asked);
  const grant = grantHeld(decision);
  const common = {
    number: itemNumber(id, requested.sequence),
    plan,
    policy: decision.basis.policy?.name,
    unit: requested.particulars?.unit?.slice(0, LONGEST_CODE),
  };
  const open = {
    ...common,
    ...span,
    until: span.end,
    quantity: requested.quantity,
    decided: asked,
  };
  const each = (entry: Omit<HistoryEntry, 'service'>, services = requested.services): HistoryEntry[] =>
    keysOf({ ...requested, services }).map((service) => ({ ...entry, service }));
  const approved = ({ issued, start, end, quantity, unit = common.unit, service }: Grant): HistoryEntry[] =>
    each(
      {
        ...common,
        kind: 'approved',
        start,
        end,
        // What a pended item now asks for says nothing of the days that its earlier approval was asked for.
        until: requested.end || decision.outcome === 'pended' ? end : start,
        quantity,
        unit,
        decided: issued,
        honours: decision.basis.honours,
      },
      service && [[service]],
    );
  const refused = refusalDay(item, asked);
  const waiting =
    requested.quantity === undefined ? undefined : Math.max(0, requested.quantity - (grant?.quantity ?? 0));
  return [
    ...(grant ? approved(grant) : []),
    ...(decision.outcome === 'pended' ? each({ ...open, kind: 'pended', quantity: waiting }) : []),
    ...(refused ? each({ ...open, kind: 'refused', decided: refused }) : []),
  ];
}

export function entriesOf({
  id,
  items,
  receivedAt,
  changedAt,
  provider,
  imported,
}: Authorization): HistoryEntry[] {
  const providerName = provider.name?.slice(0, 200);
  return items.flatMap((item) =>
    // A refusal that was stored without its day is dated by the authorization's last change.
    entriesOfItem(id, item, (item.decision.outcome === 'pended' ? receivedAt : changedAt).slice(0, 10)).map(
      (entry) => ({
        ...entry,
        providerName,
        kind: imported?.formerPayer && entry.kind === 'approved' ? 'former' : entry.kind,
      }),
    ),
  );
}

/**
 * Gives a function that adds an item of the request that is being decided to a history. Items that differ only in their
 * quantity share their entries, so that a request of many lines does not cost the square of their number.
 */
export function siblingAdder(history: HistoryEntry[], today: Day): (item: Item, isKept: boolean) => void {
  const places = new Map<string, number>();
  return (item, isKept) => {
    const entries = entriesOfItem('', item, today).map((entry) => ({
      ...entry,
      isSibling: true,
      isKept,
      isOwn: true,
    }));
    const likeness = JSON.stringify(
      entries.map(({ number, quantity, ...rest }) => [rest, quantity === undefined]),
    );
    const first = places.get(likeness);
    if (first === undefined) {
      places.set(likeness, history.length);
      history.push(...entries);
      return;
    }
    for (const [index, entry] of entries.entries()) {
      const { quantity, times = 1, ...earlier } = history[first + index] ?? entry;
      const sum =
        quantity === undefined
          ? { times: times + 1 }
          : { quantity: Math.max(0, quantity) + Math.max(0, entry.quantity ?? 0) };
      history[first + index] = { ...earlier, ...sum };
    }
  };
}
