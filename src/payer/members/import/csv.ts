import { addDays } from '../../../fhir/dates.js';
import type { OpenFile } from '../../../platform/table/encoding.js';
import { type FoundColumns, readTable, type TableOptions } from '../../../platform/table/read-table.js';
import { refuseIgnored } from '../../../platform/table/significant-columns.js';
import { quote } from '../../../platform/table/table-error.js';
import { findPlan, unknownPlan } from '../../policies/read-policy.js';
import { normalId } from '../member.js';
import { COLUMNS, type Name, SIGNIFICANT_COLUMNS } from './columns.js';
import type { RosterRow } from './row.js';

type Cells = Partial<Record<Name, string>>;

const spellings = <T>(...rows: readonly (readonly [T, string])[]): ReadonlyMap<string, T> =>
  new Map(rows.flatMap(([value, words]) => words.split(',').map((word) => [word, value] as const)));

const GENDERS = spellings(
  ['female', 'female,f'],
  ['male', 'male,m'],
  ['other', 'other,o,x,nonbinary,non-binary'],
  ['unknown', 'unknown,u,unk'],
);
/** The numbers are X12's, as an 834 enrollment file has them. */
const RELATIONS = spellings(
  ['self', 'self,subscriber,employee,18'],
  ['spouse', 'spouse,wife,husband,01'],
  ['child', 'child,son,daughter,stepchild,19'],
  ['parent', 'parent,mother,father,03'],
  ['common', 'common,partner,domestic partner,life partner,53'],
  ['other', 'other,dependent,dependant,g8'],
);
const ANSWERS = spellings([true, 'yes,y,true,t,1,x'], [false, 'no,n,false,f,0']);

/** What exports write for "nothing". Null is also a surname, so first and last names are left alone. */
const PLACEHOLDER = /^(null|n\/a|none|nmn|-+|\\N)$/i;
const MAY_BE_PLACEHOLDER = (Object.keys(COLUMNS) as Name[]).filter(
  (name) => !/^(first_name|last_name|plan)$/.test(name) && COLUMNS[name].kind !== 'date',
);

type Sheet = Readonly<{ plans: readonly string[]; latestBirth: string; endUnstated: boolean }>;

function toRow(line: number, cells: Cells, { plans, latestBirth, endUnstated }: Sheet): RosterRow {
  const faults: string[] = [];
  for (const name of MAY_BE_PLACEHOLDER)
    if (cells[name] && PLACEHOLDER.test(cells[name])) cells[name] = undefined;
  if (!cells.member_id) faults.push('member_id is a placeholder, not an id.');
  if ((cells.birth_date ?? '') > latestBirth) faults.push('birth_date is in the future.');
  const choose = <T>(name: Name, choices: ReadonlyMap<string, T>): T | undefined => {
    const written = cells[name];
    const value = written === undefined ? undefined : choices.get(written.toLowerCase());
    if (written !== undefined && value === undefined)
      faults.push(
        `${name} ${quote(written)} is not one of ${[...new Set(choices.values())].map((choice) => (choice === true ? 'yes' : choice || 'no')).join(', ')}.`,
      );
    return value;
  };
  const list = (text: string | undefined): string[] | undefined =>
    text
      ?.split(';')
      .map((name) => name.trim())
      .filter(Boolean);
  const {
    member_id = '',
    first_name = '',
    last_name = '',
    birth_date = '',
    coverage_start = '',
    coverage_end,
  } = cells;
  const plan = findPlan(cells.plan ?? '', { plans }) ?? '';
  if (!plan) faults.push(`plan: ${unknownPlan(cells.plan ?? '', { plans })}.`);
  if (coverage_end && coverage_end < coverage_start) faults.push('coverage_end is before coverage_start.');
  const memberId = normalId(member_id);
  const both = choose('opt_out', ANSWERS);
  const row: RosterRow = {
    line,
    person: {
      memberId,
      firstName: first_name,
      middleName: cells.middle_name,
      lastName: last_name,
      suffix: cells.suffix,
      formerFirstNames: list(cells.former_first_name),
      formerLastNames: list(cells.former_last_name),
      birthDate: birth_date,
      gender: choose('gender', GENDERS),
    },
    coverage: {
      plan,
      start: coverage_start,
      // Enrollment systems write "no end" as the last day of the year 9999.
      end: coverage_end && coverage_end < '9999' ? coverage_end : null,
      subscriberId: cells.subscriber_id && normalId(cells.subscriber_id),
      group: cells.group_number,
      relationship: choose('relationship', RELATIONS),
      dependent: cells.dependent,
    },
    endUnstated,
    cards: cells.card_id ? [normalId(cells.card_id)] : undefined,
    flags: {
      providerOptOut: both || (choose('provider_opt_out', ANSWERS) ?? both),
      payerOptOut: both || (choose('payer_opt_out', ANSWERS) ?? both),
      sensitive: choose('sensitive', ANSWERS),
    },
  };
  return faults.length ? { line, reason: faults.join(' ') } : row;
}

export async function* csvRows(
  open: OpenFile,
  plans: readonly string[],
  { dateOrder, onHeader }: TableOptions<Name>,
): AsyncGenerator<RosterRow> {
  // Some plans enroll a child before its birth.
  const sheet = {
    plans,
    latestBirth: addDays(new Date().toISOString().slice(0, 10), 366),
    endUnstated: false,
  };
  const read = (found: FoundColumns<Name>): void => {
    refuseIgnored(found, SIGNIFICANT_COLUMNS);
    sheet.endUnstated = !found.columns.includes('coverage_end');
    onHeader?.(found);
  };
  for await (const row of readTable<Name>(open, COLUMNS, { dateOrder, onHeader: read }))
    yield 'problem' in row ? { line: row.line, reason: row.problem } : toRow(row.line, row.cells, sheet);
}
