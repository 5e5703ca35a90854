// Reads a roster that is a table: CSV, or the sheet of a workbook.

import type { Day } from '../../fhir/dates.js';
import { keyOf } from '../../platform/table/column-names.js';
import type { OpenFile } from '../../platform/table/encoding.js';
import { type FoundColumns, readTable, type TableOptions } from '../../platform/table/read-table.js';
import { refuseIgnored } from '../../platform/table/significant-columns.js';
import { quote } from '../../platform/table/table-error.js';
import { addressOf, contactOf } from '../members/contact.js';
import { IGNORE, planOf, type Source, unmappedPlan } from '../members/enrollment-sources.js';
import { normalId } from '../members/member.js';
import { COLUMNS, type Name, SIGNIFICANT_COLUMNS } from '../members/roster-columns.js';
import { impliedAction, latestBirth, realEnd } from './period.js';
import { type Action, isEnding, type Origin, type RosterRow } from './row.js';
import { ACTIONS, ANSWERS, GENDERS, RELATIONS, STATUSES } from './spellings.js';

type Cells = Partial<Record<Name, string>>;

/** What exports write for "nothing". Null is also a surname, so first and last names are left alone. */
const PLACEHOLDER = /^(null|n\/a|none|nmn|-+|\\N)$/i;
const MAY_BE_PLACEHOLDER = (Object.keys(COLUMNS) as Name[]).filter(
  (name) => !/^(first_name|last_name|plan)$/.test(name) && COLUMNS[name].kind !== 'date',
);

const NEEDED_TO_COVER = ['last_name', 'birth_date', 'plan', 'coverage_start'] as const;

type Sheet = Readonly<{
  source: Source;
  origin: Origin;
  today: Day;
  latestBirth: Day;
  endUnstated: boolean;
  inTurn: boolean;
}>;

/** What is wrong with a row, given what it is to do. */
function faultsOf(
  cells: Cells,
  action: Action | undefined,
  status: string | undefined,
  sheet: Sheet,
): string[] {
  const { member_id, birth_date = '', coverage_start: start, death_date: died } = cells;
  const end = realEnd(cells.coverage_end);
  const faults = isEnding(action)
    ? []
    : NEEDED_TO_COVER.filter((name) => !cells[name]).map((name) => `${name} is empty. Fill it in.`);
  if (!member_id) faults.push('member_id is a placeholder, not an id.');
  if (birth_date > sheet.latestBirth) faults.push('birth_date is in the future.');
  if (died && (died > sheet.today || died < birth_date))
    faults.push('death_date is in the future, or before birth_date.');
  if (action !== 'void' && start && end && end < start)
    faults.push(
      'coverage_end is before coverage_start. To cancel a coverage that never held, end it on the day before its start.',
    );
  if (status === 'deceased' && !died)
    faults.push('status says that the member has died. Give the day in death_date.');
  else if (action !== 'void' && (action === 'end' || status === 'inactive') && !end && !died)
    faults.push(
      `${action === 'end' ? 'action' : 'status'} says that the coverage ends. Give its last day in coverage_end.`,
    );
  return faults;
}

const list = (text: string | undefined): string[] | undefined =>
  text
    ?.split(';')
    .map((name) => name.trim())
    .filter(Boolean);

/** Nothing for a row whose plan code is to be ignored. */
function toRow(line: number, cells: Cells, sheet: Sheet): RosterRow | undefined {
  const { source, origin, endUnstated, inTurn } = sheet;
  const plan = cells.plan && planOf(cells.plan, source);
  if (plan === IGNORE) return undefined;
  const faults: string[] = cells.plan && !plan ? [`plan: ${unmappedPlan(cells.plan, source)}.`] : [];
  for (const name of MAY_BE_PLACEHOLDER)
    if (cells[name] && PLACEHOLDER.test(cells[name])) cells[name] = undefined;
  const choose = <T>(name: Name, choices: ReadonlyMap<string, T>): T | undefined => {
    const written = cells[name];
    const value = written === undefined ? undefined : choices.get(written.toLowerCase());
    if (written !== undefined && value === undefined)
      faults.push(
        `${name} ${quote(written)} is not one of ${[...new Set(choices.values())].map((choice) => (choice === true ? 'yes' : choice || 'no')).join(', ')}.`,
      );
    return value;
  };
  const [start, end] = [cells.coverage_start, realEnd(cells.coverage_end)];
  const status = choose('status', STATUSES);
  const stated = choose('action', ACTIONS) ?? (status === 'void' ? status : undefined);
  const action = impliedAction(
    { action: stated, start, end: start ? end : (end ?? cells.death_date) },
    source,
  );
  faults.push(...faultsOf(cells, action, status, sheet));
  const both = choose('opt_out', ANSWERS);
  const row: RosterRow = {
    line,
    action,
    inTurn,
    origin,
    priorId: cells.prior_member_id && normalId(cells.prior_member_id),
    person: {
      memberId: normalId(cells.member_id ?? ''),
      firstName: cells.first_name,
      middleName: cells.middle_name,
      lastName: cells.last_name,
      suffix: cells.suffix,
      formerFirstNames: list(cells.former_first_name),
      formerLastNames: list(cells.former_last_name),
      birthDate: cells.birth_date,
      gender: choose('gender', GENDERS),
      diedOn: cells.death_date,
      contact: contactOf({
        address: addressOf([cells.address, cells.address_2], cells.city, cells.state, cells.zip),
        phone: cells.phone ?? cells.mobile_phone ?? cells.home_phone,
        language: cells.language,
      }),
    },
    coverage: {
      plan,
      start,
      end: action === 'end' ? (end ?? cells.death_date) : end,
      subscriberId: cells.subscriber_id && normalId(cells.subscriber_id),
      group: cells.group_number,
      relationship: choose('relationship', RELATIONS),
      dependent: cells.dependent,
    },
    endUnstated: endUnstated && action !== 'reinstate',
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
  source: Source,
  today: Day,
  options: Pick<TableOptions<Name>, 'dateOrder' | 'onHeader' | 'onDateOrder'>,
): AsyncGenerator<RosterRow> {
  const sheet = {
    source,
    origin: { source: source.name },
    today,
    latestBirth: latestBirth(today),
    endUnstated: false,
    inTurn: false,
  };
  const mapped = Object.keys(source.columns ?? {}).map(keyOf);
  const onHeader = (found: FoundColumns<Name>): void => {
    const unmapped = found.ignored.filter((heading) => !mapped.includes(keyOf(heading)));
    refuseIgnored(
      { ...found, ignored: unmapped },
      SIGNIFICANT_COLUMNS,
      ' To keep the heading, map it or ignore it under enrollment.columns in payer.yaml.',
    );
    sheet.endUnstated = !found.columns.includes('coverage_end');
    sheet.inTurn = found.columns.includes('action');
    options.onHeader?.(found);
  };
  const dateOrder = options.dateOrder ?? source.date_order;
  const reading = {
    ...options,
    dateOrder,
    onHeader,
    headings: source.columns,
    monthFirst: true,
    hasTrailers: true,
  };
  for await (const read of readTable<Name>(open, COLUMNS, reading)) {
    const row =
      'problem' in read ? { line: read.line, reason: read.problem } : toRow(read.line, read.cells, sheet);
    if (row) yield row;
  }
}
