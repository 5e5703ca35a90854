import type { OpenFile } from '../../../platform/table/encoding.js';
import { type Column, readTable, type TableOptions } from '../../../platform/table/read-table.js';
import { quote } from '../../../platform/table/table-error.js';
import { findPlan, unknownPlan } from '../../policies/read-policy.js';
import { normalId } from '../member.js';
import type { RosterRow } from './row.js';

const COLUMNS = {
  member_id: {
    kind: 'id',
    required: true,
    aliases: ['member number', 'member no', 'member #', 'mbr id', 'member identifier', 'enrollee id'],
  },
  subscriber_id: {
    kind: 'id',
    aliases: ['subscriber number', 'subscriber no', 'subscriber #', 'sub id', 'family id'],
  },
  first_name: {
    kind: 'text',
    required: true,
    aliases: ['first', 'given name', 'given', 'fname', 'member first name'],
  },
  middle_name: { kind: 'text', aliases: ['middle', 'middle initial', 'mi'] },
  last_name: {
    kind: 'text',
    required: true,
    aliases: ['last', 'surname', 'family name', 'lname', 'member last name'],
  },
  suffix: { kind: 'text', aliases: ['name suffix'] },
  former_first_name: { kind: 'text', aliases: ['previous first name', 'prior first name'] },
  former_last_name: {
    kind: 'text',
    aliases: ['former name', 'former names', 'maiden name', 'previous last name', 'prior last name'],
  },
  birth_date: {
    kind: 'date',
    required: true,
    aliases: ['dob', 'date of birth', 'birthday', 'birth dt', 'member dob'],
  },
  gender: { kind: 'text', aliases: ['sex', 'gender code'] },
  plan: { kind: 'text', required: true, aliases: ['plan id', 'plan code', 'plan name'] },
  coverage_start: {
    kind: 'date',
    required: true,
    aliases: [
      'start',
      'start date',
      'coverage start date',
      'effective date',
      'eff date',
      'effective',
      'coverage effective date',
    ],
  },
  coverage_end: {
    kind: 'date',
    aliases: ['end', 'end date', 'coverage end date', 'termination date', 'term date', 'coverage term date'],
  },
  card_id: { kind: 'id', aliases: ['card number', 'card no'] },
  group_number: { kind: 'id', aliases: ['group', 'group id', 'group no'] },
  relationship: { kind: 'text', aliases: ['relation', 'relationship code', 'relationship to subscriber'] },
  dependent: { kind: 'id', aliases: ['dependant', 'person code', 'dependent code', 'dependent number'] },
  opt_out: { kind: 'text', aliases: ['opted out'] },
  provider_opt_out: { kind: 'text', aliases: ['provider access opt out'] },
  payer_opt_out: { kind: 'text', aliases: ['payer to payer opt out', 'p2p opt out'] },
  sensitive: { kind: 'text', aliases: ['sensitive data', 'sensitive flag'] },
} as const satisfies Record<string, Column>;

type Name = keyof typeof COLUMNS;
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

function toRow(line: number, cells: Cells, plans: readonly string[]): RosterRow {
  const faults: string[] = [];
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
      gender: choose('gender', GENDERS) ?? 'unknown',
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
  options: TableOptions<string>,
): AsyncGenerator<RosterRow> {
  for await (const row of readTable<Name>(open, COLUMNS, options))
    yield 'problem' in row ? { line: row.line, reason: row.problem } : toRow(row.line, row.cells, plans);
}
