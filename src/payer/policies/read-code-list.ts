// Reads a plan's list of codes, from CSV or from the sheets of a workbook. Each row is a policy without criteria.

import { createReadStream, readFileSync } from 'node:fs';
import type { FileProblem } from '../../platform/errors.js';
import { addTo, getOrAdd } from '../../platform/maps.js';
import type { OpenFile } from '../../platform/table/encoding.js';
import { firstLines, linesOf } from '../../platform/table/lines.js';
import { TableError } from '../../platform/table/table-error.js';
import { readWorkbook } from '../../platform/table/workbook.js';
import { areDayFirst } from './code-lists/dates.js';
import {
  type Doubt,
  describeDoubt,
  isIgnored,
  type Mapping,
  mapped,
  NO_MAPPING,
} from './code-lists/mapping.js';
import { type ReadRow, readListRow, type SheetTerms } from './code-lists/read-row.js';
import { type ListSheet, readSheet } from './code-lists/read-sheet.js';
import { statesIn } from './code-lists/scopes.js';
import { isVerdictColumn, type Verdict, verdictOfHeading } from './code-lists/verdicts.js';
import { type Policy, testsIn } from './policy.js';
import type { PolicyContext } from './read-policy.js';

/** `sheet` is absent for a CSV file. */
type Place = Readonly<{ file: string; source: string; name: string; sheet?: string }>;

type Reporter = (line: number | undefined, cause: string) => void;

function termsOf(
  { rows, footnotes }: ListSheet,
  mapping: Mapping,
  context: PolicyContext,
  name: string,
  warn: Reporter,
): SheetTerms {
  const filled = rows.flatMap(({ cells }) => cells.filter(({ text }) => text));
  const textsOf = (...roles: string[]): string[] =>
    filled.flatMap(({ role, text }) => (roles.includes(role) ? [text] : []));
  const stated = mapping.date_order ?? context.lists?.date_order;
  const isDayFirst = !stated && areDayFirst(textsOf('effective_from', 'effective_to'));
  if (isDayFirst)
    warn(
      undefined,
      `some dates can only be day first, so all are read so. If that is meant, write in payer.yaml:\n  code_lists:\n    ${JSON.stringify(name)}:\n      date_order: dmy`,
    );
  const states = new Set(textsOf('state').flatMap((text) => statesIn(text) ?? text));
  const hasStates = Object.values(context.planFacts ?? {}).some(({ state }) => state);
  const marks = textsOf('authorization');
  return {
    mapping,
    context,
    footnotes,
    order: stated ?? (isDayFirst ? 'dmy' : 'mdy'),
    hasOnlyCrosses: marks.length > 0 && marks.every((text) => /^[x✓✔]$/i.test(text)),
    inUse: new Set(filled.map(({ role }) => role)),
    isOwnState: states.size === 1 && !hasStates,
  };
}

/** A row that removes a code also ends the earlier rows that list it. */
function withRemovals(rows: readonly ReadRow[]): Policy[] {
  const likeness = ({ services, plans, appliesWhen }: Policy): string =>
    JSON.stringify([services, plans, appliesWhen]);
  const lastDays = new Map<string, string[]>();
  for (const policy of rows.flatMap(({ policies, isRemoved }) => (isRemoved ? policies : [])))
    addTo(lastDays, likeness(policy), policy.to ?? '');
  const listed = rows.flatMap(({ policies, isRemoved }) => (isRemoved ? [] : policies));
  const ended = new Set<string>();
  const kept = listed.map((policy) => {
    const [last] = (lastDays.size ? (lastDays.get(likeness(policy)) ?? []) : [])
      .filter((day) => day >= (policy.from ?? '') && day < (policy.to ?? '9999'))
      .sort();
    if (last) ended.add(`${likeness(policy)} ${last}`);
    return last ? { ...policy, to: last } : policy;
  });
  const removals = rows.flatMap(({ policies, isRemoved }) => (isRemoved ? policies : []));
  return [...kept, ...removals.filter((policy) => !ended.has(`${likeness(policy)} ${policy.to}`))];
}

function policiesOf(
  sheet: ListSheet,
  place: Place,
  isOneOfSeveral: boolean,
  mapping: Mapping,
  context: PolicyContext,
  [refuse, warn]: readonly [Reporter, Reporter],
): Policy[] {
  const terms = termsOf(sheet, mapping, context, place.name, warn);
  const reading = { mapping, context, hasMarks: sheet.rows.some(({ cells }) => cells.some(isVerdictColumn)) };
  const isScoped = sheet.rows.some(({ cells }) =>
    cells.some(({ role, scope }) => scope || role === 'plan' || role === 'line_of_business'),
  );
  const overall = [
    ...(place.sheet ? [verdictOfHeading(place.sheet, 'sheet', { ...reading, isOneOfSeveral })] : []),
    ...sheet.titles.map((title) => verdictOfHeading(title, 'title', reading)),
  ].filter(({ doubt }, _, all) => !(doubt?.isNarrowing && (isScoped || all.some(({ scope }) => scope))));
  const bySection = new Map<string, Verdict>();
  const doubted = new Map<string, { warning: NonNullable<Doubt['warning']>; lines: Set<number> }>();
  const rows: ReadRow[] = [];
  const padded: number[] = [];
  for (const { line, cause } of sheet.faults) refuse(line, cause);
  for (const { line, cells, sections } of sheet.rows) {
    const above = sections.map((title) =>
      getOrAdd(bySection, title, () => verdictOfHeading(title, 'section', reading)),
    );
    const row = readListRow(cells, [...overall, ...above], `${place.source}:${line}`, terms);
    if (typeof row === 'string') {
      refuse(line, row);
      continue;
    }
    rows.push(row);
    if (row.wasPadded) padded.push(line);
    for (const { warning } of row.doubts)
      if (warning)
        getOrAdd(doubted, warning.about, () => ({ warning, lines: new Set<number>() })).lines.add(line);
  }
  for (const { warning, lines } of doubted.values())
    warn([...lines][0], describeDoubt(warning, place.name, lines.size));
  if (padded.length > 0)
    warn(
      padded[0],
      `${padded.length === 1 ? 'a code has' : `${padded.length} codes have`} fewer than five digits, so the zeros that a spreadsheet drops were put back, as in 00170`,
    );
  const policies = withRemovals(rows);
  const isUnplaced = (kind: 'state' | 'line'): boolean =>
    policies.some(({ appliesWhen = [] }) => testsIn(appliesWhen).some((test) => test.kind === kind));
  for (const [kind, setting] of [
    ['state', 'state: OH'],
    ['line', 'line_of_business: medicaid'],
  ] as const)
    if (isUnplaced(kind))
      warn(
        undefined,
        `some rows go to a reviewer, since payer.yaml does not settle whether they are for a plan. Give each plan there a line such as "${setting}"`,
      );
  return policies;
}

/** Whether a sheet without a header holds codes all the same, and so is more than a cover or a legend. */
async function hasCodes(open: OpenFile): Promise<boolean> {
  const lines = await firstLines(() => linesOf(open, 'utf-8'), 1000);
  return lines.some((line) => /"([A-Z]\d{4}|\d{4}[0-9A-Z])"/.test(line));
}

export async function readCodeList(
  file: string,
  source: string,
  context: PolicyContext,
  problems: FileProblem[],
  notes: FileProblem[],
): Promise<Policy[]> {
  const name = source.replaceAll('\\', '/').replace(/^policies\//, '');
  const mapping = context.lists?.code_lists[name] ?? NO_MAPPING;
  const reporters = (sheet?: string) =>
    [problems, notes].map(
      (list): Reporter =>
        (line, cause) =>
          void list.push({ file, line, cause: sheet ? `sheet ${JSON.stringify(sheet)}: ${cause}` : cause }),
    ) as [Reporter, Reporter];
  const refusing =
    (sheet?: string) =>
    (error: unknown): undefined => {
      if (!(error instanceof TableError)) throw error;
      const advice = /header/.test(error.message)
        ? ` If the codes are under another heading, write in payer.yaml:\n  code_lists:\n    ${JSON.stringify(name)}:\n      columns:\n        "The heading": code`
        : '';
      reporters(sheet)[0](error.line, error.message + advice);
    };
  const all = /\.xlsx$/i.test(file)
    ? ((await readWorkbook(readFileSync(file)).catch(refusing())) ?? [])
    : [{ name: undefined, open: () => createReadStream(file) }];
  const sheets: (readonly [string | undefined, ListSheet])[] = [];
  for (const { name: sheet, open } of all) {
    if (sheet && isIgnored(mapped(mapping, 'sheets', sheet))) continue;
    const isCover = async (): Promise<boolean> => sheet !== undefined && !(await hasCodes(open));
    const read = await readSheet(open, mapping, context).catch(async (error) =>
      (await isCover()) ? undefined : refusing(sheet)(error),
    );
    if (read) sheets.push([sheet, read]);
  }
  return sheets.flatMap(([sheet, read]) =>
    policiesOf(
      read,
      { file, source: sheet ? `${source} (${sheet})` : source, name, sheet },
      sheets.length > 1,
      mapping,
      context,
      reporters(sheet),
    ),
  );
}
