// Turns one row of a code list into policies: one for each line of business, modifier and footnote that it has.

import { addDays, type Day } from '../../../fhir/dates.js';
import { present } from '../../../fhir/elements.js';
import { addTo } from '../../../platform/maps.js';
import { readCell } from '../../../platform/table/cells.js';
import type { DateOrder } from '../../../platform/table/dates.js';
import { quote } from '../../../platform/table/table-error.js';
import { criterionOf } from '../describe.js';
import type { Criterion, Policy } from '../policy.js';
import { hashed, unknownSystem } from '../read-policy.js';
import { narrowToPlans } from '../scope.js';
import { CODE_KINDS } from '../service-codes.js';
import { kindNamed, type ListedCode, markAfter, readCodes } from './codes.js';
import { isPlainCode, mayBeFaulty, type Role } from './columns.js';
import { REMOVED, REVISED, RowFault, readCondition, readFootnote, type SheetTerms } from './conditions.js';
import { dateIn } from './dates.js';
import { doubtOfDescription } from './headings.js';
import { type Doubt, isIgnored, mapped } from './mapping.js';
import type { Cell } from './read-sheet.js';
import type { Scope } from './scopes.js';
import { type Verdict, verdictsIn } from './verdicts.js';

/** `isRemoved` is set for a row that takes its codes off the list, on the day after its policies end. */
export type ReadRow = Readonly<{
  policies: Policy[];
  doubts: Doubt[];
  isRemoved: boolean;
  wasPadded: boolean;
}>;

function codesIn(cells: readonly Cell[], textOf: (role: Role) => string | undefined): ListedCode[] {
  const { heading = '' } = cells.find(({ role, text }) => role === 'code' && text) ?? {};
  const [first, last, system] = [textOf('code'), textOf('code_to'), textOf('system')];
  if (!first) throw new RowFault('code is empty. Fill it in.');
  const damage = readCell(first.replace(/\s+/g, ' '), { kind: 'id' }, undefined);
  if (typeof damage !== 'string') throw new RowFault(`code ${quote(first)} ${damage.cause}`);
  const kind = system
    ? kindNamed(system)
    : /^(rev|ndc)/i.test(heading)
      ? (kindNamed(heading) ?? 'hcpcs')
      : 'hcpcs';
  if (!kind) throw new RowFault(`system: expected ${Object.keys(CODE_KINDS).join(', ')}, found "${system}"`);
  const padded = (code: string): string =>
    kind !== 'revenue' && /^([1-9]\d\d|1\d{3})$/.test(code) ? code.padStart(5, '0') : code;
  const codes = readCodes(kind, last ? `${padded(first)}-${padded(last)}` : first);
  if (typeof codes === 'string') throw new RowFault(`code: ${codes}`);
  return codes;
}

function dayIn(written: string | undefined, role: Role, order: DateOrder): Day | undefined {
  const isEnd = role === 'effective_to';
  if (!written || (isEnd && /^(n\/?a|none|-|current|present|ongoing|open)$/i.test(written))) return undefined;
  const day = dateIn(written, order, isEnd);
  if (typeof day !== 'string') throw new RowFault(`${role} ${quote(written)} ${day.cause}`);
  return day;
}

function plansIn(scopes: readonly Scope[]): readonly string[] | undefined {
  const [first, ...others] = present(scopes.map(({ plans }) => plans));
  return first?.filter((plan) => others.every((plans) => plans.includes(plan)));
}

function toPolicies(
  cells: readonly Cell[],
  above: readonly Verdict[],
  source: string,
  terms: SheetTerms,
): ReadRow {
  const { mapping, context, order } = terms;
  const textOf = (role: Role): string | undefined => {
    const { text } = cells.find((cell) => cell.role === role && cell.text) ?? {};
    const meant =
      text && role !== 'code' && role !== 'description' ? (mapped(mapping, 'values', text) ?? text) : text;
    return isIgnored(meant) ? undefined : meant;
  };
  const codes = codesIn(cells, textOf);
  const conditions = [...above, ...cells.map((cell) => readCondition(cell, terms))];
  const reviewBy = textOf('review_by');
  if (reviewBy && !context.systems?.includes(reviewBy))
    throw new RowFault(`review_by: ${unknownSystem(reviewBy, context)}`);
  const [start, end] = (['effective_from', 'effective_to'] as const).map((role) =>
    dayIn(textOf(role), role, order),
  );
  if (start && end && start > end) throw new RowFault('effective_from is later than effective_to');
  const isRemoved = REMOVED.test(textOf('status') ?? '');
  // The one date of a row that removes a code is that of the removal.
  const [from, to] =
    isRemoved && !end ? [undefined, start ? addDays(start, -1) : '0001-01-01'] : [start, end];
  // A code that is revised was on the list before.
  const isRevised = REVISED.test(textOf('status') ?? '');
  const written = hashed(
    Object.fromEntries(cells.flatMap(({ heading, text }) => (text ? [[heading, text]] : []))),
  );

  const alike = new Map<string, [ListedCode, ...ListedCode[]]>();
  for (const code of codes)
    addTo(alike, `${code.modifier} ${code.mark && code.mark + code.range.from}`, code);
  const doubts: Doubt[] = [];
  const verdicts = verdictsIn(cells, mapping, terms.isBlankOpen);
  // A column that is not understood may be one more line of business, so the row is in doubt for every plan.
  const isWhollyInDoubt =
    verdicts.every(({ scope }) => scope) &&
    cells.some(({ role, text }) => text && (role === 'unread' || role === 'review'));
  const marks = cells
    .flatMap(({ heading, text, role }) => [heading, role === 'description' ? text : ''])
    .flatMap((text) => markAfter(text) ?? [])
    .filter((mark) => terms.footnotes.has(mark));
  const policies = (isWhollyInDoubt ? [{}] : verdicts).flatMap((verdict: Verdict) =>
    [...alike.values()].flatMap((group): Policy[] => {
      const [{ modifier, mark, range }] = group;
      const notes = [...new Set(present([mark, verdict.mark, ...marks]))].map((each) =>
        readFootnote(each, range.from, terms),
      );
      const stance = verdict.stance ?? conditions.findLast((each) => each.stance)?.stance ?? 'authorization';
      const described =
        stance !== 'authorization' &&
        doubtOfDescription(textOf('description') ?? '', stance === 'excluded', terms);
      const open = present([
        ...[...conditions, verdict, ...notes].map(({ doubt }) => doubt),
        described,
      ]).filter(({ isNarrowing }) => !isNarrowing || stance !== 'authorization');
      const scopes = present([...conditions, verdict].map(({ scope }) => scope));
      const choosing = [
        ...scopes.flatMap((scope) => scope.conditions ?? []),
        ...(modifier ? [criterionOf({ kind: 'modifier', codes: [modifier] })] : []),
        ...open.map(({ said }): Criterion => ({ name: said, test: { kind: 'unread' } })),
      ];
      const scope = narrowToPlans(plansIn(scopes), choosing, context.planFacts);
      if (scope.plans?.length === 0) return [];
      doubts.push(...open);
      const governs = open.length ? 'authorization' : stance;
      return [
        {
          name: textOf('description') ?? textOf('code') ?? '',
          source,
          ...written,
          listed: true,
          services: group.map((code) => code.range),
          ...scope,
          // A row that only sends a code to a reviewer does not displace a written policy that has criteria for it.
          isGeneral: (governs === 'authorization' && !textOf('plan')) || undefined,
          from: isRevised && governs === 'authorization' ? undefined : from,
          to: present([to, ...notes.map((note) => note.to)]).sort()[0],
          stance: governs,
          reason: governs === 'excluded' ? "This service is not a benefit of the member's plan." : undefined,
          reviewBy,
          criteria: [],
          documents: [],
        },
      ];
    }),
  );
  return { policies, doubts, isRemoved, wasPadded: codes.some(({ wasPadded }) => wasPadded) };
}

/** Of two cells that each claim to be a row's code or one of its dates, the second is for a person to read. */
function withOneOfEach(cells: readonly Cell[]): Cell[] {
  const isBeside = (cell: Cell): number => (isPlainCode(cell) ? 0 : /^(rev|ndc)/i.test(cell.heading) ? 2 : 1);
  const filled = cells
    .filter(({ role, text }) => text && /^(code|system|effective_)/.test(role))
    .sort((a, b) => isBeside(a) - isBeside(b));
  const isSecond = (cell: Cell): boolean =>
    filled.includes(cell) && filled.find(({ role }) => role === cell.role) !== cell;
  return cells.map((cell) => (isSecond(cell) ? { ...cell, role: 'unread' } : cell));
}

/**
 * A string says what is wrong with the row.
 *
 * @param above what the sheet's name, its titles and the row's section say
 */
export function readListRow(
  cells: readonly Cell[],
  above: readonly Verdict[],
  source: string,
  terms: SheetTerms,
): ReadRow | string {
  const attempt = (given: readonly Cell[]): ReadRow | string => {
    try {
      return toPolicies(given, above, source, terms);
    } catch (error) {
      if (error instanceof RowFault) return error.message;
      throw error;
    }
  };
  const single = withOneOfEach(cells);
  const row = attempt(single);
  const cautious =
    typeof row === 'string'
      ? attempt(single.map((cell) => (mayBeFaulty(cell) ? { ...cell, role: 'unread' } : cell)))
      : row;
  return typeof cautious === 'string' ? row : cautious;
}
