// Reads a plan's list of codes, from CSV or from the sheets of a workbook. Each row is a policy without criteria.

import { createReadStream, readFileSync } from 'node:fs';
import type { FileProblem } from '../../platform/errors.js';
import { getOrAdd } from '../../platform/maps.js';
import type { OpenFile } from '../../platform/table/encoding.js';
import { firstLines, linesOf } from '../../platform/table/lines.js';
import { quote, TableError } from '../../platform/table/table-error.js';
import { readWorkbook } from '../../platform/table/workbook.js';
import type { SheetTerms } from './code-lists/conditions.js';
import { areDayFirst } from './code-lists/dates.js';
import { sectionsOf, verdictOfHeading } from './code-lists/headings.js';
import {
  type Doubt,
  describeDoubt,
  isIgnored,
  type Mapping,
  mapped,
  NO_MAPPING,
} from './code-lists/mapping.js';
import { type ReadRow, readListRow } from './code-lists/read-row.js';
import { type ListSheet, readSheet } from './code-lists/read-sheet.js';
import { withRemovals } from './code-lists/removals.js';
import { statesIn } from './code-lists/scopes.js';
import { isVerdictColumn } from './code-lists/verdicts.js';
import { type Policy, testsIn } from './policy.js';
import type { PolicyContext } from './read-policy.js';

/** `sheet` is absent for a CSV file. */
type Place = Readonly<{ file: string; source: string; name: string; sheet?: string }>;

type Reporter = (line: number | undefined, cause: string) => void;

function termsOf(
  { rows, footnotes }: ListSheet,
  mapping: Mapping,
  context: PolicyContext,
  { name, sheet }: Place,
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
    isBlankOpen: marks.length > 0 && (sheet !== undefined || marks.every((text) => /^[x✓✔]$/i.test(text))),
    hasMarks: filled.some(isVerdictColumn),
    isScoped: filled.some(({ role, scope }) => scope || role === 'plan' || role === 'line_of_business'),
    inUse: new Set(filled.map(({ role }) => role)),
    isOwnState: states.size === 1 && !hasStates,
  };
}

/** A code that is not one end of a range. */
const LONE_CODE = /(?<![\w-]|- )([A-Z]\d{4}|\d{4}[\dTFU])(?![\w-]| -)/;

function policiesOf(
  sheet: ListSheet,
  place: Place,
  isOneOfSeveral: boolean,
  mapping: Mapping,
  context: PolicyContext,
  [refuse, warn]: readonly [Reporter, Reporter],
): Policy[] {
  const terms = termsOf(sheet, mapping, context, place, warn);
  const named = place.sheet ? verdictOfHeading(place.sheet, 'sheet', terms, isOneOfSeveral) : {};
  const reading = { ...terms, isScoped: terms.isScoped || named.scope !== undefined };
  const overall = [
    named,
    ...sheet.titles.map((title) => verdictOfHeading(title, 'title', reading)),
    ...sheet.notes.map((note) => verdictOfHeading(note, 'note', reading)),
  ];
  const sectionsAbove = sectionsOf(terms);
  const doubted = new Map<string, { warning: NonNullable<Doubt['warning']>; lines: Set<number> }>();
  const rows: ReadRow[] = [];
  const padded: number[] = [];
  for (const { line, cause } of sheet.faults) refuse(line, cause);
  for (const listed of sheet.rows) {
    const { line, cells, above } = listed;
    for (const title of above)
      if (typeof title === 'string' && LONE_CODE.test(title))
        warn(
          line - 1,
          `${quote(title)} is taken for the title of a section, so the code in it is not listed`,
        );
    const row = readListRow(cells, [...overall, ...sectionsAbove(listed)], `${place.source}:${line}`, terms);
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
  const unplaced = rows.filter(({ policies }) => policies.length === 0).length;
  if (unplaced > 0)
    warn(
      undefined,
      `${unplaced === 1 ? 'a row is' : `${unplaced} rows are`} for no plan in payer.yaml, by line of business or state`,
    );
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
    const read = await readSheet(open, mapping, context, sheet !== undefined).catch(async (error) =>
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
