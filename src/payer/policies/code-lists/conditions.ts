// What the cells and the footnotes of a code list's row say of the cases that it holds for.

import { addDays, type Day } from '../../../fhir/dates.js';
import { present } from '../../../fhir/elements.js';
import type { DateOrder } from '../../../platform/table/dates.js';
import { quote } from '../../../platform/table/table-error.js';
import { criterionOf } from '../describe.js';
import type { Criterion } from '../policy.js';
import { findPlan, unknownPlan } from '../read-policy.js';
import { ROLES } from './columns.js';
import { dateIn } from './dates.js';
import { type Reading, verdictOfHeading } from './headings.js';
import { type Doubt, isIgnored, mapped } from './mapping.js';
import type { Cell, ListSheet } from './read-sheet.js';
import { EVERY, scopeIn, statesIn } from './scopes.js';
import { doubtOf, doubtOfCell, type Verdict } from './verdicts.js';
/** What holds for all the rows of a sheet. */
export type SheetTerms = Reading &
  Readonly<{
    footnotes: ListSheet['footnotes'];
    order: DateOrder;
    /** Whether an empty mark may be a no, as in a list of X marks, or the lower part of a merged cell. */
    isBlankOpen: boolean;
    /** The roles of the columns in which some row has a value. */
    inUse: ReadonlySet<string>;
    /** Whether every row names the same state, in a folder whose plans name none. It is then the plan's own. */
    isOwnState: boolean;
  }>;

export class RowFault extends Error {}

export const REMOVED = /^(removed?|deleted?|retired?|termed|terminated|discontinued|inactive)$/i;
export const REVISED = /^(revised|updated?|changed)$/i;
const CURRENT = /^(add(ed)?|new|active|current|existing|unchanged|no change)$/i;
const REMOVAL_NOTE =
  /^(?:(?:code\s+)?(\w{5})\s+)?(?:(?:was|is|has been|will be)\s+)?(?:removed|deleted|retired)(?:\s+from\s+(?:the|this)\s+list)?,?\s+(?:effective|as of|on)\s+(.{6,20}?)\.?$/i;

function placesIn(written: string): string[] {
  const [, first, last = first] = /^(\d\d?)(?:\s*-\s*(\d\d?))?$/.exec(written) ?? [];
  return Array.from({ length: Number(last) - Number(first) + 1 }, (_, step) =>
    String(Number(first) + step).padStart(2, '0'),
  );
}

/** What a cell adds to its row: whom the row is for, or else a doubt. */
export function readCondition(cell: Cell, terms: SheetTerms): Verdict {
  const { mapping, context, inUse, isOwnState } = terms;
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
    case 'place_of_service': {
      const codes = parts.map(placesIn);
      if (EVERY.test(text)) return {};
      return codes.every(({ length }) => length > 0)
        ? where({ kind: 'place', codes: codes.flat() })
        : doubting('any, codes such as "19, 22"');
    }
    case 'category':
      return verdictOfHeading(cell.text, 'category', terms);
    case 'status':
      return REMOVED.test(text) || CURRENT.test(text) || REVISED.test(text)
        ? {}
        : doubting('active, removed');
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

/** A footnote that says only when a code left the list gives its last day. Any other is for a person. */
export function readFootnote(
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
