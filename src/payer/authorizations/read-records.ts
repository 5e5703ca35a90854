// Reads the records that a decision needs: the member's history, and the providers' standing.

import { dayIn } from '../../fhir/dates.js';
import type { Database } from '../../platform/database.js';
import { countIn } from '../../platform/maps.js';
import { runRules } from '../forms/cql-rules.js';
import type { Forms } from '../forms/read-forms.js';
import type { Identification } from '../members/identify.js';
import { NO_RECORDS, type PlanRules, type Records } from './case.js';
import { type Likeness, requesterColumn } from './history-index.js';
import { isEntitled } from './inquiry.js';
import { lookupsToHonour, merged, type Wanted, wantedFor } from './lookups.js';
import { entriesOf, type HistoryEntry, isSought, type Lookup } from './member-history.js';
import { type FoundRecords, type HistoryQuery, mostFor, sharedRecords } from './records-query.js';
import type { AuthorizationRequest } from './request.js';
import { AuthorizationStore } from './store.js';
import { allVersionsOf } from './versions.js';

/** The entries of authorizations that the index does not describe, from the authorizations themselves. */
async function readWhole(
  db: Database,
  ids: readonly string[],
  lookups: readonly Lookup[],
  { asker, atOrderTime, self, asOf }: HistoryQuery,
): Promise<HistoryEntry[]> {
  const entries: HistoryEntry[] = [];
  for await (const current of new AuthorizationStore(db).scan({ ids, count: ids.length })) {
    const [versions] = asOf ? await allVersionsOf(db, [current.id]) : [];
    const authorization = asOf ? versions?.findLast(({ changedAt }) => changedAt < asOf) : current;
    if (!authorization || authorization.id === self?.id) continue;
    const isOwn =
      asker === 'any' ||
      (atOrderTime
        ? isEntitled(authorization, asker)
        : asker.length > 0 && requesterColumn(asker) === requesterColumn(authorization.provider.principals));
    const isLater = self !== undefined && authorization.receivedAt >= self.receivedAt;
    for (const entry of entriesOf(authorization))
      if (
        !(atOrderTime && !isOwn && entry.kind === 'approved') &&
        !(isLater && entry.kind === 'pended') &&
        lookups.some((lookup) => isSought(entry, lookup))
      )
        entries.push({ ...entry, isOwn });
  }
  return entries;
}

export async function readRecords(
  db: Database,
  reading: HistoryQuery,
  wanted: Wanted,
): Promise<FoundRecords> {
  const { lookups } = wanted;
  const { position, found, unindexed, ...standing } = await sharedRecords(db, { ...reading, ...wanted });
  const counts = new Map<number, number>();
  for (const { lookup, rows } of found) countIn(counts, lookup, rows);
  const indexed = found.map(({ lookup, isOwn, rows, entry, likeness, ...sum }, index): HistoryEntry => {
    if (entry) return { ...entry, isOwn: isOwn === true };
    const alike: Likeness = JSON.parse(likeness ?? '');
    return {
      ...alike,
      ...sum,
      kind: lookups[lookup]?.kind ?? 'approved',
      number: `sum ${index}`,
      decided: sum.start,
      sumOf: rows,
      isOwn: isOwn === true,
    };
  });
  const slow = unindexed.length && lookups.length ? await readWhole(db, unindexed, lookups, reading) : [];
  return {
    ...standing,
    history: [...indexed, ...slow],
    unread: lookups
      .filter((lookup, index) => lookup.isTotal && counts.get(index) === mostFor(lookup))
      .map(({ services }) => services),
  };
}

/** A request's records, before they are read. */
export type RecordsToRead = Readonly<{
  /** Whether quantities will be added up, so that the request is likely to need its member's lock. */
  isCounted: boolean;
  /** Settles once the policies' CQL has run, which is best waited for before a lock is taken. */
  ready?: Promise<unknown>;
  /** `isContended` says that a request which is decided at the same time could change what the records allow. */
  read(db: Database): Promise<Records & Readonly<{ isContended: boolean }>>;
}>;

const NOTHING: RecordsToRead = {
  isCounted: false,
  read: async () => ({ ...NO_RECORDS, isContended: false }),
};

/** The records for deciding a request's items. There are none for a member who was not found. */
export function recordsFor(
  {
    items,
    enrollment,
    provider,
    evidence,
  }: Pick<AuthorizationRequest, 'items' | 'enrollment' | 'provider' | 'evidence'>,
  found: Identification,
  { plan, now }: Readonly<{ plan: PlanRules & Readonly<{ forms: Pick<Forms, 'rules'> }>; now: Date }>,
  more: Pick<HistoryQuery, 'self' | 'asOf'> = {},
): RecordsToRead {
  if (found.kind !== 'found') return NOTHING;
  const today = dayIn(plan.settings.time_zone, now);
  const { rules = [], ...wanted } = wantedFor(items, {
    plan,
    member: found.member,
    enrollment,
    provider,
    records: NO_RECORDS,
    today,
  });
  if (wanted.lookups.length + wanted.npis.length + wanted.plans.length + rules.length === 0) return NOTHING;
  const cql =
    rules.length && evidence.resources
      ? runRules(rules, plan.forms.rules, evidence.resources(), now, provider.principals.join())
      : undefined;
  const query = { ...more, memberId: found.member.memberId, asker: provider.principals };
  return {
    ready: cql,
    isCounted: wanted.lookups.some(({ kind, isTotal }) => isTotal && kind === 'approved'),
    async read(db) {
      const first = await readRecords(db, query, wanted);
      const further = lookupsToHonour(first.history, wanted.lookups);
      const lookups = merged([...wanted.lookups, ...further]);
      const records = further.length ? await readRecords(db, query, { ...wanted, lookups }) : first;
      return { ...records, cql: await cql, isContended: lookups.some(({ kind }) => kind === 'approved') };
    },
  };
}
