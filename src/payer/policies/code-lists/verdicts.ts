// What a row of a code list says that the plan requires, from its marks and from the words that it stands under.

import { quote } from '../../../platform/table/table-error.js';
import type { Policy } from '../policy.js';
import { unmarked } from './codes.js';
import { type Doubt, isForReview, isIgnored, type Mapping, type MappingPart, mapped } from './mapping.js';
import type { Cell } from './read-sheet.js';
import type { Scope } from './scopes.js';

type Stance = Policy['stance'];

/** What is said of some plans. `mark` is that of a footnote. */
export type Verdict = Readonly<{ stance?: Stance; scope?: Scope; doubt?: Doubt; mark?: string }>;

const YES = /^(y|yes|true|x|1|✓|✔)$/i;
const NO = /^(n|no|false|0)$/i;
const AUTH = '(pa|(prior |pre-?)?auth(ori[sz]ation)?|pre-?cert(ification)?)';

const SAYINGS: readonly (readonly [Stance, RegExp])[] = [
  ['authorization', new RegExp(`^((${AUTH} )?required|requires ${AUTH}|${AUTH})$`, 'i')],
  ['no-authorization', new RegExp(`^((${AUTH} )?not required|no ${AUTH}( required| needed)?)$`, 'i')],
  ['excluded', /^(nc|not covered|non-? ?covered|excluded|(benefit )?exclusion|not a (covered )?benefit)$/i],
];

export const stanceSaid = (text: string): Stance | undefined =>
  SAYINGS.find(([, words]) => words.test(text))?.[0];

export const STANCES = 'required, not required, excluded';

export function doubtOf(
  about: string,
  part: MappingPart,
  key: string,
  choices: string,
  mapping: Mapping,
): Doubt {
  const said = `${about.charAt(0).toUpperCase()}${about.slice(1)}`;
  return {
    said,
    warning: isForReview(mapped(mapping, part, key)) ? undefined : { about, part, key, choices },
  };
}

export const doubtOfCell = ({ heading, text }: Cell, choices: string, mapping: Mapping): Doubt =>
  doubtOf(
    `the column ${quote(heading)} ${text ? `says ${quote(text)}` : 'is empty'}`,
    'values',
    text,
    choices,
    mapping,
  );

/** What a yes and a no mean in each kind of column. */
const MEANINGS: Readonly<Record<string, readonly [yes?: Stance, no?: Stance] | undefined>> = {
  authorization: ['authorization', 'no-authorization'],
  not_required: ['no-authorization'],
  excluded: ['excluded'],
  covered: [undefined, 'excluded'],
};

export const isVerdictColumn = ({ role }: Pick<Cell, 'role'>): boolean => MEANINGS[role] !== undefined;

function readMark(cell: Cell, mapping: Mapping): Verdict {
  const { text, mark } = unmarked(mapped(mapping, 'values', cell.text) ?? cell.text);
  const [yes, no] = MEANINGS[cell.role] ?? [];
  if (text === '' || isIgnored(text)) return {};
  if (YES.test(text) || (cell.role === 'covered' && /^covered$/i.test(text))) return { stance: yes, mark };
  if (NO.test(text)) return { stance: no, mark };
  const stance = stanceSaid(text);
  return stance ? { stance, mark } : { doubt: doubtOfCell(cell, STANCES, mapping) };
}

/**
 * One verdict for the row, or one for each column that is headed by a line of business or a plan.
 *
 * @param isBlankOpen whether an empty cell may mean something other than yes
 */
export function verdictsIn(cells: readonly Cell[], mapping: Mapping, isBlankOpen: boolean): Verdict[] {
  const marks = cells.filter(isVerdictColumn);
  const common = marks.filter(({ scope }) => !scope);
  const combine = (own: readonly Cell[], scope?: Scope): Verdict => {
    const read = own.map((cell) => readMark(cell, mapping));
    const stances = new Set(read.flatMap(({ stance }) => stance ?? []));
    // "Not covered" and "no authorization" go together, and then the first is what matters.
    if (stances.has('excluded')) stances.delete('no-authorization');
    const [stance, another] = stances;
    const [first] = own;
    const isBlankUnclear =
      !stance &&
      own.some(({ role }) => role === 'not_required' || (role === 'authorization' && (scope || isBlankOpen)));
    const doubt =
      read.find((each) => each.doubt)?.doubt ??
      (another
        ? { said: `The columns ${own.map(({ heading }) => quote(heading)).join(' and ')} disagree` }
        : undefined) ??
      (first && isBlankUnclear && own.every(({ text }) => !text)
        ? doubtOfCell(first, STANCES, mapping)
        : undefined);
    return { stance, scope, doubt, mark: read.find(({ mark }) => mark)?.mark };
  };
  const scoped = marks.filter(({ scope }) => scope);
  return scoped.length ? scoped.map((cell) => combine([cell, ...common], cell.scope)) : [combine(common)];
}
