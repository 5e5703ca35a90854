import type pg from 'pg';
import { replaces } from './held-together.js';
import { JOIN_NDJSON, KEEP_UNSTATED, REJECT_CONFLICTS } from './reconcile.js';
import { of, PERIOD, PERSON } from './staging.js';

export type Tally = Readonly<{ created: number; updated: number; unchanged: number }>;

/** A member's name and other details come from the row of their newest coverage. */
const COLLECT = `
  create temp table people on commit drop as
    select p.*, m.member_id is not null as known
    from (select distinct on (member_id) member_id, subscriber_id, source_id, ${PERSON}, start_date
      from incoming where reason is null order by member_id, start_date desc nulls last, file desc, line desc) p
    left join members m using (member_id);
  create temp table periods on commit drop as
    select distinct on (member_id, start_date, plan) member_id, start_date, plan, ${PERIOD}
    from incoming where reason is null and plan is not null order by member_id, start_date, plan, file desc, line desc;
  create temp table changed (member_id text collate "C") on commit drop;
  analyze people (member_id, known), periods (member_id, start_date, plan)`;

const trackingChanges = (change: string): string =>
  `with change as (${change}) insert into changed select * from change`;

const added = (names: string): string =>
  trackingChanges(`
  update members m set ${names} = array(select distinct name from unnest(m.${names} || n.names) name order by 1)
  from (select member_id, array_agg(name) as names from incoming, unnest(${names}) name where reason is null group by 1) n
  where m.member_id = n.member_id and not m.${names} @> n.names returning m.member_id`);

/** A file that only adds history, older than what is stored, leaves the person as they are now. */
const PEOPLE = [
  `create temp table revised on commit drop as
    select p.*, m.subscriber_id as old_subscriber_id,
      (lower(p.first_name), p.birth_date) <> (lower(m.first_name), m.birth_date) as in_doubt
    from people p join members m using (member_id)
    where (p.first_name, p.last_name, p.birth_date, coalesce(p.gender, m.gender), coalesce(p.middle_name, m.middle_name), coalesce(p.suffix, m.suffix),
        coalesce(p.subscriber_id, m.subscriber_id), coalesce(p.source_id, m.source_id))
      is distinct from (m.first_name, m.last_name, m.birth_date, m.gender, m.middle_name, m.suffix, m.subscriber_id, m.source_id)
      and not exists (select from coverages c where c.member_id = p.member_id and c.start_date > p.start_date
        and exists (select from periods f where f.member_id = p.member_id and f.start_date = p.start_date and f.end_date < c.start_date))`,
  trackingChanges(`
    update members m set (first_name, last_name, birth_date, gender) = (r.first_name, r.last_name, r.birth_date, coalesce(r.gender, m.gender)),
      middle_name = coalesce(r.middle_name, m.middle_name), suffix = coalesce(r.suffix, m.suffix),
      subscriber_id = coalesce(r.subscriber_id, m.subscriber_id), source_id = coalesce(r.source_id, m.source_id),
      former_last_names = case when lower(m.last_name) = lower(r.last_name) then m.former_last_names
        else array_remove(m.former_last_names, m.last_name) || m.last_name end
    from revised r where m.member_id = r.member_id returning m.member_id`),
  // With a new first name or birth date this may be another person, so clients that had access must match again.
  'update member_links set permission = null where member_id in (select member_id from revised where in_doubt)',
  `insert into members (member_id, subscriber_id, source_id, ${PERSON})
    select member_id, coalesce(subscriber_id, member_id), source_id, first_name, middle_name, last_name, suffix, birth_date, coalesce(gender, 'unknown')
    from people where not known order by member_id`,
  `update incoming r set former_last_names = r.former_last_names || r.last_name from members m
    where m.member_id = r.member_id and m.last_name <> r.last_name and lower(m.last_name) <> lower(r.last_name)`,
  added('former_first_names'),
  added('former_last_names'),
];

/** An empty end date means that the coverage has no end. Any other empty cell keeps the stored value. */
const MERGED_PERIOD = PERIOD.replace(/\w+/g, (name) =>
  name === 'end_date' ? 'f.end_date' : `coalesce(f.${name}, c.${name})`,
);

const NOT_IN_FILE = `not exists (select from periods same where (same.member_id, same.start_date, same.plan) = (c.member_id, c.start_date, c.plan))`;

/** A file replaces the stored coverage of its kind for the days that it covers. The rest of a member's coverage stays. */
const COVERAGES = [
  trackingChanges(`
    delete from coverages c using periods f
    where c.member_id = f.member_id and c.start_date between f.start_date and coalesce(f.end_date, 'infinity') and ${NOT_IN_FILE} and ${replaces('f', 'c')}
    returning c.member_id`),
  trackingChanges(`
    update coverages earlier set end_date = cut.day
    from (select c.member_id, c.start_date, c.plan, min(f.start_date) - 1 as day from coverages c join periods f using (member_id)
      where f.start_date > c.start_date and f.start_date <= coalesce(c.end_date, 'infinity') and ${NOT_IN_FILE} and ${replaces('f', 'c')} group by 1, 2, 3) cut
    where (earlier.member_id, earlier.start_date, earlier.plan) = (cut.member_id, cut.start_date, cut.plan)
    returning earlier.member_id`),
  trackingChanges(`
    update coverages c set (${PERIOD}) = (${MERGED_PERIOD}) from periods f
    where (c.member_id, c.start_date, c.plan) = (f.member_id, f.start_date, f.plan) and (${of('c', PERIOD)}) is distinct from (${MERGED_PERIOD})
    returning c.member_id`),
  `insert into changed select member_id from periods f join people using (member_id)
    where known and not exists (select from coverages c where (c.member_id, c.start_date, c.plan) = (f.member_id, f.start_date, f.plan))`,
  `insert into coverages (member_id, start_date, plan, ${PERIOD}) select * from periods f
    where not exists (select from coverages c where (c.member_id, c.start_date, c.plan) = (f.member_id, f.start_date, f.plan))
    order by member_id`,
];

const CARDS = trackingChanges(`
  insert into member_cards (member_id, card)
    select member_id, unnest(cards) from incoming where reason is null and cards is not null
    union select member_id, old_subscriber_id from revised where subscriber_id <> old_subscriber_id
    union select member_id, f.subscriber_id from periods f join members m using (member_id) where f.subscriber_id <> m.subscriber_id
  on conflict do nothing returning member_id`);

/** An empty cell leaves a flag as it is, so that a file without the column cannot undo an opt-out. */
const FLAGS = trackingChanges(`
  insert into member_flags
    select member_id, false, coalesce(i.provider, f.provider_opt_out, false), coalesce(i.payer, f.payer_opt_out, false), coalesce(i.sensitive, f.sensitive, false)
    from (select member_id, bool_or(provider_opt_out) as provider, bool_or(payer_opt_out) as payer, bool_or(sensitive) as sensitive from incoming
      where reason is null and coalesce(provider_opt_out, payer_opt_out, sensitive) is not null group by 1) i
    left join (select * from member_flags where not by_staff) f using (member_id)
    where i.provider <> coalesce(f.provider_opt_out, false) or i.payer <> coalesce(f.payer_opt_out, false) or i.sensitive <> coalesce(f.sensitive, false)
  on conflict (member_id, by_staff) do update set (provider_opt_out, payer_opt_out, sensitive) = (excluded.provider_opt_out, excluded.payer_opt_out, excluded.sensitive)
  returning member_id`);

const TALLY = `
  with touched as (update members set changed_at = now() where member_id in (select member_id from changed join people using (member_id) where known) returning 1)
  select count(*) filter (where not known)::int as created, (select count(*) from touched)::int as updated,
    (count(*) filter (where known) - (select count(*) from touched))::int as unchanged
  from people`;

const FEW_ROWS = 1000;

/** Merges the table `incoming` into the roster. A row that is not taken gets a `reason`. */
export async function merge(client: pg.ClientBase, rows: number, hasNdjson: boolean): Promise<Tally> {
  // The roster's statistics are from before the import, so a nested loop that the planner thinks short may be
  // quadratic.
  await client.query(
    `set local work_mem = '64MB'; set local jit = off; set local default_statistics_target = 10; set local enable_nestloop = ${rows < FEW_ROWS}`,
  );
  const steps = [
    'analyze incoming',
    ...(hasNdjson ? [JOIN_NDJSON] : []),
    KEEP_UNSTATED,
    REJECT_CONFLICTS,
    COLLECT,
    ...PEOPLE,
    ...COVERAGES,
    CARDS,
    FLAGS,
  ];
  for (const step of steps) await client.query(step);
  const [tally] = (await client.query<Tally>(TALLY)).rows;
  return tally ?? { created: 0, updated: 0, unchanged: 0 };
}
