// Stores the periods of coverage that rows state.

import { replaces } from './held-together.js';
import { ends } from './row.js';
import { lastDay, of, PERIOD, trackingChanges } from './staging.js';

export const CREATE_PERIODS = `create temp table periods on commit drop as select member_id, start_date, plan, ${PERIOD}, action, end_unstated from incoming limit 0`;

/** An empty end date means that the coverage has no end. Any other empty cell keeps the stored value. */
const MERGED_PERIOD = PERIOD.replace(/\w+/g, (name) =>
  name === 'end_date' ? 'f.end_date' : `coalesce(f.${name}, c.${name})`,
);

const NOT_IN_FILE = `not exists (select from periods same where (same.member_id, same.start_date, same.plan) = (c.member_id, c.start_date, c.plan))`;

/** A file replaces the stored coverage of its kind for the days that it covers. The rest of a member's coverage stays. */
const REPLACE = [
  trackingChanges(`
    delete from coverages c using periods f
    where c.member_id = f.member_id and c.start_date between f.start_date and ${lastDay('f')} and ${NOT_IN_FILE} and ${replaces('f', 'c')}
    returning c.member_id`),
  trackingChanges(`
    update coverages earlier set end_date = cut.day
    from (select c.member_id, c.start_date, c.plan, min(f.start_date) - 1 as day from coverages c join periods f using (member_id)
      where f.start_date > c.start_date and f.start_date <= ${lastDay('c')} and ${NOT_IN_FILE} and ${replaces('f', 'c')} group by 1, 2, 3) cut
    where (earlier.member_id, earlier.start_date, earlier.plan) = (cut.member_id, cut.start_date, cut.plan)
    returning earlier.member_id`),
  trackingChanges(`
    update coverages c set (${PERIOD}) = (${MERGED_PERIOD}) from periods f
    where (c.member_id, c.start_date, c.plan) = (f.member_id, f.start_date, f.plan) and (${of('c', PERIOD)}) is distinct from (${MERGED_PERIOD})
    returning c.member_id`),
  `insert into changed select member_id from periods f join people using (member_id)
    where known and not exists (select from coverages c where (c.member_id, c.start_date, c.plan) = (f.member_id, f.start_date, f.plan))`,
  `insert into coverages (member_id, start_date, plan, ${PERIOD}) select member_id, start_date, plan, ${PERIOD} from periods f
    where not exists (select from coverages c where (c.member_id, c.start_date, c.plan) = (f.member_id, f.start_date, f.plan))
    order by member_id`,
];

/** A corrected start moves the coverage that held on that day, so that the days before it are no longer covered. */
const CORRECT_STARTS = trackingChanges(`
  update coverages c set start_date = f.start_date from periods f
  where f.action = 'correct' and (c.member_id, c.plan) = (f.member_id, f.plan) and c.start_date < f.start_date and f.start_date <= ${lastDay('c')}
    and not exists (select from coverages nearer where (nearer.member_id, nearer.plan) = (c.member_id, c.plan) and nearer.start_date > c.start_date and nearer.start_date <= f.start_date)
  returning c.member_id`);

/** A row that says nothing of the end keeps the stored one, and so reopens no coverage. Nor does any row after a death. */
const KEEP_ENDS = `
  update periods f set end_date = c.end_date from coverages c
  where f.end_unstated and (c.member_id, c.plan) = (f.member_id, f.plan) and c.end_date is not null
    and (c.start_date = f.start_date or (f.action in ('change', 'correct') and c.end_date >= f.start_date and (c.start_date < f.start_date or not exists
      (select from coverages later where later.member_id = c.member_id and later.plan = c.plan and later.start_date > c.start_date))));
  update periods f set end_date = m.died_on from members m where m.member_id = f.member_id and ${lastDay('f')} > m.died_on and f.start_date <= m.died_on`;

/** A past period under another plan, or one that is added as history, interrupts a running coverage. It does not end it. */
const KEEP_THE_REST = `
  insert into periods (member_id, start_date, plan, ${PERIOD})
  select member_id, resumes, plan, ${PERIOD.replace('end_date', 'least(end_date, next_start - 1)')}
  from (select c.*, f.end_date + 1 as resumes, c.plan <> f.plan or f.action in ('add', 'reinstate') as interrupts,
      lead(f.start_date) over (partition by c.member_id, c.start_date, c.plan order by f.start_date) as next_start
    from periods f join coverages c using (member_id)
    where f.end_date < current_date and c.start_date <= f.end_date and f.start_date <= ${lastDay('c')} and ${NOT_IN_FILE} and ${replaces('f', 'c')}
      and not exists (select from periods later where later.member_id = f.member_id and ${lastDay('later')} >= current_date and ${replaces('later', 'c')})) rest
  where interrupts and resumes <= ${lastDay('rest')} and resumes < coalesce(next_start, 'infinity')`;

/** @param rows the SQL condition for the rows `i` of this step */
export const storePeriods = (rows: string): string[] => [
  `truncate periods;
  insert into periods select distinct on (member_id, start_date, plan) member_id, start_date, plan, ${PERIOD}, action, end_unstated
    from incoming i where ${rows} and plan is not null and not ${ends('i')} order by member_id, start_date, plan, file desc, line desc;
  analyze periods (member_id, start_date, plan, end_date, action, end_unstated)`,
  CORRECT_STARTS,
  KEEP_ENDS,
  KEEP_THE_REST,
  ...REPLACE,
];
