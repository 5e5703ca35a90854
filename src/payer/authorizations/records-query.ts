// The one statement that reads a decision's records. Requests that arrive together share it.

import { prepared, sharedQuery } from '../../platform/shared-statements.js';
import type { Authorization } from './authorization.js';
import type { Records } from './case.js';
import { INDEXED_TO, requesterColumn, serviceColumn } from './history-index.js';
import { partyKeys } from './keys.js';
import type { Wanted } from './lookups.js';
import type { HistoryEntry, Lookup } from './member-history.js';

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
const MOST_ADDED_UP = { approved: 5000, former: 5000, refused: 5000, pended: 20 };

export const mostFor = ({ kind, isTotal }: Lookup): number => (isTotal ? MOST_ADDED_UP[kind] + 1 : A_FEW);

/** How many entries of a total are read one by one, so that a decision can name them. */
const LISTED = 25;

/** One entry, or without `entry` the sum of several. */
type Found = Pick<HistoryEntry, 'start' | 'end' | 'until' | 'quantity'> &
  Readonly<{
    lookup: number;
    isOwn: boolean | null;
    rows: number;
    entry: HistoryEntry | null;
    likeness: string | null;
  }>;

type Row = Omit<FoundRecords, 'history' | 'unread'> &
  Readonly<{
    position: number;
    found: readonly Found[];
    unindexed: readonly string[];
  }>;

const IS_PARTY = '(select parties && asker from authorizations where id = h.authorization_id)';
const DATED = 'plan, start_date as start, end_date as end';
const yearOf = (day: string): string => `left(${day}, 4) || (right(${day}, 5) < year_starts)`;

// Past the first LISTED entries of a total, those that are alike and that every limit treats alike come as one sum.
// `unindexed` are the member's authorizations that member_history does not describe, or not as they were at `as_of`.
// The subquery around $1 hides its length, so that PostgreSQL keeps one plan instead of planning each call.
const selectRecords = prepared<Row>(`
  select position::int, unindexed,
    (select coalesce(json_agg(found), '[]') from unnest(lookups) one,
      json_to_record(one) as lookup (number int, kind text, low text, high text, since text, through text, most int,
        near_since text, near_through text, year_starts text),
      lateral (select lookup.number as lookup, min(own::int) = 1 as "isOwn", count(*) as rows, min(listed)::json as entry,
          min(likeness) as likeness, min(first_day) as start, max(last_day) as end, max(until) as until, sum(quantity) as quantity
        from (select likeness, first_day, last_day, until, quantity, own, case when is_listed then entry::text end as listed,
            case when is_listed then place::text when last_day < near_since then 'before ' || ${yearOf('first_day')} || ${yearOf('until')}
              when first_day > near_through then 'after ' || ${yearOf('first_day')} || ${yearOf('until')}
              else first_day || last_day || until end collate "C" as days, case when is_listed then place else ${LISTED} + 1 end as place
          from (select *, row_number() over () as place, at_order_time or likeness is null or row_number() over () <= ${LISTED} as is_listed
            from (select likeness, first_day, last_day, until, quantity, entry,
                case when at_order_time then asker is null or ${IS_PARTY} else requester = asker[1] end as own from member_history h
              where member_id = member and h.kind = lookup.kind and service between low and high
                and last_day >= since and first_day <= through and authorization_id <> self and authorization_id <> all(unindexed)
                and h.received_at < coalesce(as_of, case when h.kind = 'pended' then self_received end, 'infinity')
                and (not at_order_time or asker is null or h.kind <> 'approved' or ${IS_PARTY})
              order by service desc, last_day desc, received_at desc limit most) h) numbered) keyed
        group by days, likeness, own order by min(place)) found) as found,
    (select coalesce(json_agg(each), '[]') from (select npi, reason, ${DATED},
      json_build_object('family', family, 'from', code_from, 'to', code_to) as services from exemptions where npi = any(npis)) each) as exemptions,
    (select coalesce(json_agg(each), '[]') from (select provider, ${DATED} from network where provider = any(performers)) each) as contracts,
    array(select name from unnest(plans) name where exists (select from network where plan in (name, ''))) as networks,
    exists (select from exemptions) as "hasExemptions"
  from unnest((select $1::json[])) with ordinality as given (reading, position),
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

export const sharedRecords = sharedQuery(async (db, all: readonly (HistoryQuery & Wanted)[]) => {
  const given = all.map(
    ({ memberId, asker, atOrderTime = false, self, asOf, lookups, npis, performers, plans }) => ({
      member: memberId,
      asker:
        asker === 'any'
          ? null
          : (atOrderTime ? partyKeys(asker) : asker.length ? [requesterColumn(asker)] : ['']).map(wellFormed),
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
          through: end,
          near_since: lookup.near?.start ?? '~',
          near_through: lookup.near?.end ?? '~',
          year_starts: lookup.yearStarts ?? '01-01',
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
