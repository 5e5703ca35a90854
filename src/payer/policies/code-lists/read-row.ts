// Turns one row of a code list into policies: one for each line of business, modifier and footnote that it has.

import { addDays, type Day } from '../../../fhir/dates.js';
import { present } from '../../../fhir/elements.js';
import { addTo } from '../../../platform/maps.js';
import { readCell } from '../../../platform/table/cells.js';
import type { DateOrder } from '../../../platform/table/dates.js';
import { quote } from '../../../platform/table/table-error.js';
import { criterionOf } from '../describe.js';
import type { Criterion, Policy } from '../policy.js';
import { findPlan, hashed, type PolicyContext, unknownPlan, unknownSystem } from '../read-policy.js';
import { narrowToPlans } from '../scope.js';
import { CODE_KINDS } from '../service-codes.js';
import { kindNamed, type ListedCode, readCodes } from './codes.js';
import { mayBeFaulty, ROLES, type Role } from './columns.js';
import { dateIn } from './dates.js';
import { type Doubt, isIgnored, type Mapping, mapped } from './mapping.js';
import type { Cell, ListSheet } from './read-sheet.js';
import { EVERY, type Scope, scopeIn, statesIn } from './scopes.js';
import { doubtOf, doubtOfCell, type Verdict, verdictsIn } from './verdicts.js';

/** What holds for all the rows of a sheet. */
export type SheetTerms = Readonly<{
  mapping: Mapping;
  context: PolicyContext;
  footnotes: ListSheet['footnotes'];
  order: DateOrder;
  hasOnlyCrosses: boolean;
  /** The roles of the columns in which some row has a value. */
  inUse: ReadonlySet<string>;
  /** Whether every row names the same state, in a folder whose plans name none. It is then the plan's own. */
  isOwnState: boolean;
}>;

/** `isRemoved` is set for a row that takes its codes off the list, on the day after its policies end. */
export type ReadRow = Readonly<{
  policies: Policy[];
  doubts: Doubt[];
  isRemoved: boolean;
  wasPadded: boolean;
}>;

class RowFault extends Error {}

const REMOVED = /^(removed?|deleted?|retired?|termed|terminated|discontinued|inactive)$/i;
const CURRENT = /^(add(ed)?|new|active|current|revised|updated?|existing|unchanged|no change)$/i;
const REMOVAL_NOTE =
  /^(?:(?:code\s+)?(\w{5})\s+)?(?:(?:was|is|has been|will be)\s+)?(?:removed|deleted|retired)(?:\s+from\s+(?:the|this)\s+list)?,?\s+(?:effective|as of|on)\s+(.{6,20}?)\.?$/i;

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

/** What a cell adds to its row: whom the row is for, or else a doubt. */
function readCondition(cell: Cell, { mapping, context, inUse, isOwnState }: SheetTerms): Verdict {
  const { heading, role } = cell;
  const text = mapped(mapping, 'values', cell.text) ?? cell.text;
  const doubting = (choices: string): Verdict => ({ doubt: doubtOfCell(cell, choices, mapping) });
  const where = (test: Criterion['test']): Verdict => ({ scope: { conditions: [criterionOf(test)] } });
  if (isIgnored(text)) return {};
  // In a merged cell, only the first row has the value.
  if (!text)
    return (role === 'line_of_business' || role === 'state') && inUse.has(role)
      ? { doubt: { ...doubtOfCell(cell, 'all', mapping), isNarrowing: true } }
      : {};
  const parts = text.toUpperCase().split(/\s*[,;/]\s*|\s+OR\s+/);
  switch (role) {
    case 'plan': {
      const named = text.split(/\s*[,;]\s*/);
      const stranger = named.find((plan) => !findPlan(plan, context));
      const scope =
        stranger === undefined
          ? { plans: present(named.map((plan) => findPlan(plan, context))) }
          : scopeIn(text, context);
      if (!scope) throw new RowFault(`plan: ${unknownPlan(stranger ?? text, context)}`);
      return { scope };
    }
    case 'line_of_business': {
      const scope = scopeIn(text, context);
      return scope ? { scope } : doubting('all, a line of business, a plan');
    }
    case 'state': {
      const codes = statesIn(text);
      if (EVERY.test(text) || (codes && isOwnState)) return {};
      return codes ? where({ kind: 'state', codes }) : doubting('all, states such as "OH, KY"');
    }
    case 'modifier':
      if (EVERY.test(text)) return {};
      return parts.every((part) => /^[0-9A-Z]{2}$/.test(part))
        ? where({ kind: 'modifier', codes: parts })
        : doubting('any, a modifier');
    case 'place_of_service':
      if (EVERY.test(text)) return {};
      return parts.every((part) => /^\d\d?$/.test(part))
        ? where({ kind: 'place', codes: parts.map((part) => part.padStart(2, '0')) })
        : doubting('any, codes such as "19, 22"');
    case 'status':
      return REMOVED.test(text) || CURRENT.test(text) ? {} : doubting('active, removed');
    case 'review':
    case 'unread': {
      const doubt = doubtOf(
        `the column ${quote(heading)} is not understood`,
        'columns',
        heading,
        `ignore, a line of business, or one of ${ROLES.filter((each) => each !== 'ignore').join(', ')}`,
        mapping,
      );
      return { doubt: { ...doubt, said: `${heading}: ${cell.text}` } };
    }
    default:
      return {};
  }
}

function dayIn(written: string | undefined, role: Role, order: DateOrder): Day | undefined {
  const isEnd = role === 'effective_to';
  if (!written || (isEnd && /^(n\/?a|none|-|current|present|ongoing|open)$/i.test(written))) return undefined;
  const day = dateIn(written, order, isEnd);
  if (typeof day !== 'string') throw new RowFault(`${role} ${quote(written)} ${day.cause}`);
  return day;
}

/** A footnote that says only when a code left the list gives its last day. Any other is for a person. */
function readFootnote(
  mark: string,
  code: string,
  { footnotes, mapping, order }: SheetTerms,
): Readonly<{ to?: Day; doubt?: Doubt }> {
  if (isIgnored(mapped(mapping, 'values', mark))) return {};
  const note = footnotes.get(mark);
  const [, named = code, date] = REMOVAL_NOTE.exec(note ?? '') ?? [];
  const removed = date && named.toUpperCase() === code ? dateIn(date, order, true) : undefined;
  if (typeof removed === 'string') return { to: addDays(removed, -1) };
  const about = note ? `the footnote ${mark} says ${quote(note)}` : `the footnote ${mark} is not in the file`;
  const doubt = doubtOf(about, 'values', mark, 'ignore', mapping);
  return { doubt: note ? { ...doubt, said: note } : { ...doubt, isNarrowing: true } };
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
  const written = hashed(
    Object.fromEntries(cells.flatMap(({ heading, text }) => (text ? [[heading, text]] : []))),
  );

  const alike = new Map<string, [ListedCode, ...ListedCode[]]>();
  for (const code of codes)
    addTo(alike, `${code.modifier} ${code.mark && code.mark + code.range.from}`, code);
  const doubts: Doubt[] = [];
  const policies = verdictsIn(cells, mapping, terms.hasOnlyCrosses).flatMap((verdict) =>
    [...alike.values()].flatMap((group): Policy[] => {
      const [{ modifier, mark, range }] = group;
      const notes = present([mark, verdict.mark]).map((each) => readFootnote(each, range.from, terms));
      const stance = verdict.stance ?? above.findLast((each) => each.stance)?.stance ?? 'authorization';
      const open = present([...conditions, verdict, ...notes].map(({ doubt }) => doubt)).filter(
        ({ isNarrowing }) => !isNarrowing || stance !== 'authorization',
      );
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
          from,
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
  const isBeside = ({ heading }: Cell): number => Number(/^(rev|ndc)/i.test(heading));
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
