// Reads the records that a decision needs, in one statement that requests which arrive together share.

import { dayIn } from '../../fhir/dates.js';
import { type Database, storable } from '../../platform/database.js';
import { countIn } from '../../platform/maps.js';
import { prepared, sharedQuery } from '../../platform/shared-statements.js';
import type { Identification } from '../members/identify.js';
import type { Authorization } from './authorization.js';
import { NO_RECORDS, type PlanRules, type Records } from './case.js';
import { INDEXED_TO, serviceColumn } from './history-index.js';
import { partiesOf } from './inquiry.js';
import { partyKeys } from './keys.js';
import { lookupsToHonour, merged, type Wanted, wantedFor } from './lookups.js';
import { entriesOf, type HistoryEntry, isSought, type Lookup } from './member-history.js';
import type { AuthorizationRequest } from './request.js';
import { AuthorizationStore } from './store.js';
import { allVersionsOf } from './versions.js';
/** Whose history is read, and as whom. */
export type HistoryQuery = Readonly<{
  memberId: string;
  /** The ids of the provider who asks. */
  asker: readonly string[] | 'any';
  /**
   * At order time the asker may be told of any approval that it takes part in, and this plan's others are left out. A
   * decision is read by everyone who takes part in it, so there only the asker's own requests count as its own.
   */
  atOrderTime?: boolean;
  /** The authorization that is decided again. Its own entries are left out, and so are later requests that wait. */
  self?: Pick<Authorization, 'id' | 'receivedAt'>;
  /** Reads the history as it stood just before this time. */
  asOf?: string;
}>;

/** `hasExemptions` says whether the plan has any at all. */
export type FoundRecords = Records & Readonly<{ hasExemptions: boolean }>;

/** One entry is enough to send a request to a person. A few give the reviewer a start. */
const A_FEW = 5;
const MOST_ADDED_UP = { approved: 2000, former: 2000, refused: 2000, pended: 20 };

const mostFor = ({ kind, isTotal }: Lookup): number => (isTotal ? MOST_ADDED_UP[kind] + 1 : A_FEW);

type Row = Omit<FoundRecords, 'history' | 'unread'> &
  Readonly<{
    position: number;
    found: readonly (readonly [lookup: number, entry: HistoryEntry, isOwn: boolean])[];
    unindexed: readonly string[];
  }>;

const IS_OWN = `(asker is null or (select case when at_order_time then parties else principals end && asker
  from authorizations where id = h.authorization_id))`;
const DATED = 'plan, start_date as start, end_date as end';

// `unindexed` are the member's authorizations that member_history does not describe, or not as they were at `as_of`.
const selectRecords = prepared<Row>(`
  select position::int, unindexed,
    (select coalesce(json_agg(json_build_array(lookup.number, entry, ${IS_OWN})), '[]')
      from unnest(lookups) one, json_to_record(one) as lookup (number int, kind text, low text, high text, since text, until text, most int),
      lateral (select entry, authorization_id from member_history h
        where member_id = member and h.kind = lookup.kind and service between low and high
          and last_day >= since and first_day <= until
          and authorization_id <> all(unindexed || self)
          and h.received_at < coalesce(as_of, case when h.kind = 'pended' then self_received end, 'infinity')
          and (not at_order_time or h.kind <> 'approved' or ${IS_OWN})
        order by service desc, last_day desc, received_at desc limit most) h) as found,
    (select coalesce(json_agg(each), '[]') from (select npi, reason, ${DATED},
      json_build_object('family', family, 'from', code_from, 'to', code_to) as services from exemptions where npi = any(npis)) each) as exemptions,
    (select coalesce(json_agg(each), '[]') from (select provider, ${DATED} from network where provider = any(performers)) each) as contracts,
    array(select name from unnest(plans) name where exists (select from network where plan in (name, ''))) as networks,
    exists (select from exemptions) as "hasExemptions"
  from unnest($1::json[]) with ordinality as given (reading, position),
    json_to_record(reading) as wanted (member text, asker text[], at_order_time boolean, self text, self_received timestamptz,
      as_of timestamptz, lookups json[], npis text[], performers text[], plans text[]),
    lateral (select array(
      select authorization_id from history_backlog where member_id = member
      union select id from authorizations where exists (select from settings where name = '${INDEXED_TO}')
        and member_id = member and id > (select value from settings where name = '${INDEXED_TO}')
      union select id from authorizations where as_of is not null and member_id = member and received_at < as_of and changed_at >= as_of
    ) as unindexed offset 0) slow`);

/** PostgreSQL refuses half a character in JSON, though it takes a replacement for it in text. */
const wellFormed = (text: string): string => Buffer.from(text).toString();

const sharedRecords = sharedQuery(async (db, all: readonly (HistoryQuery & Wanted)[]) => {
  const given = all.map(
    ({ memberId, asker, atOrderTime = false, self, asOf, lookups, npis, performers, plans }) => ({
      member: memberId,
      asker: asker === 'any' ? null : (atOrderTime ? partyKeys(asker) : asker.map(storable)).map(wellFormed),
      at_order_time: atOrderTime,
      self: self?.id ?? '',
      self_received: self?.receivedAt,
      as_of: asOf,
      lookups: lookups.map((lookup, number) => {
        const {
          kind,
          services: { family, from, to },
          start,
          end,
        } = lookup;
        return {
          number,
          kind,
          low: wellFormed(serviceColumn({ family, code: from })),
          high: wellFormed(serviceColumn({ family, code: to })),
          since: start,
          until: end,
          most: mostFor(lookup),
        };
      }),
      npis,
      performers,
      plans,
    }),
  );
  const rows = await selectRecords(db, [given.map((each) => JSON.stringify(each))]);
  return (wanted) => rows.find(({ position }) => all[position - 1] === wanted) as Row;
});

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
      (atOrderTime ? partiesOf(authorization) : authorization.provider.principals).some((id) =>
        asker.includes(id),
      );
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
  for (const [lookup] of found) countIn(counts, lookup, 1);
  const slow = unindexed.length && lookups.length ? await readWhole(db, unindexed, lookups, reading) : [];
  return {
    ...standing,
    history: [...found.map(([, entry, isOwn]) => ({ ...entry, isOwn })), ...slow],
    unread: lookups
      .filter((lookup, index) => lookup.isTotal && counts.get(index) === mostFor(lookup))
      .map(({ services }) => services),
  };
}

/** `isContended` says that a request which is decided at the same time could change what these records allow. */
export type RequestRecords = Records & Readonly<{ isContended: boolean }>;

/** The records for deciding a request's items. None are read for a member who was not found. */
export async function recordsFor(
  db: Database,
  request: Pick<AuthorizationRequest, 'items' | 'enrollment' | 'provider'>,
  found: Identification,
  { plan, now }: Readonly<{ plan: PlanRules; now: Date }>,
  more: Pick<HistoryQuery, 'self' | 'asOf'> = {},
): Promise<RequestRecords> {
  if (found.kind !== 'found') return { ...NO_RECORDS, isContended: false };
  const { items, enrollment, provider } = request;
  const facts = {
    plan,
    member: found.member,
    enrollment,
    provider,
    records: NO_RECORDS,
    today: dayIn(plan.settings.time_zone, now),
  };
  const reading = { ...more, memberId: found.member.memberId, asker: provider.principals };
  const wanted = wantedFor(items, facts);
  if (wanted.lookups.length + wanted.npis.length + wanted.plans.length === 0)
    return { ...NO_RECORDS, isContended: false };
  const first = await readRecords(db, reading, wanted);
  const further = lookupsToHonour(first.history);
  const lookups = merged([...wanted.lookups, ...further]);
  const records = further.length ? await readRecords(db, reading, { ...wanted, lookups }) : first;
  return { ...records, isContended: lookups.some(({ kind }) => kind === 'approved') };
}
