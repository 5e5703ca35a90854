// Reads which plans a heading, a sheet's name or a cell of a code list speaks of.

import { keyOf } from '../../../platform/table/column-names.js';
import { criterionOf } from '../describe.js';
import { lineNamed, stateNamed } from '../lines.js';
import type { Criterion } from '../policy.js';
import type { PolicyContext } from '../read-policy.js';

/** Plans by id, or else conditions on the line of business and the state. With neither, it is every plan. */
export type Scope = Readonly<{ plans?: readonly string[]; conditions?: readonly Criterion[] }>;

export const EVERY =
  /^(all( (plans?|products?|lines( of business)?|lobs?|states))?|any|nationwide|national)$/i;

/** The words that a heading has around the name of a line of business. */
const FILLER =
  /\b(pa|prior|pre-?|auth\w*|precert\w*|required|requirements?|needed|list|codes?|plans?|members?|only|for|y\/n|(19|20)\d\d)\b|[?():]/gi;

function planNamed(written: string, { plans, planFacts = {} }: PolicyContext): string | undefined {
  const key = keyOf(written);
  return key ? plans.find((id) => keyOf(id) === key || keyOf(planFacts[id]?.name ?? '') === key) : undefined;
}

const linesScope = (lines: readonly string[]): Criterion => criterionOf({ kind: 'line', codes: lines });

/** Undefined unless the whole text is understood. A line of business goes before a plan with the same name. */
export function scopeIn(written: string, context: PolicyContext): Scope | undefined {
  if (EVERY.test(written)) return {};
  for (const text of [written, written.replace(FILLER, ' ').trim()]) {
    const parts = planNamed(text, context) ? [text] : text.split(/\s*(?:[,;/&\n]|\band\b)\s*/);
    const lines = parts.flatMap((part) => lineNamed(part) ?? []);
    const plans = parts.flatMap((part) => planNamed(part, context) ?? []);
    const areLinesStated = Object.values(context.planFacts ?? {}).some(
      ({ line_of_business }) => line_of_business,
    );
    if (lines.length === parts.length && (areLinesStated || plans.length < parts.length))
      return { conditions: [linesScope(lines)] };
    if (plans.length === parts.length) return { plans };
  }
  return stateScopeIn(written.replace(FILLER, ' ').trim());
}

/** A state's name, alone or beside a line of business, as in "Ohio Medicaid". Its two letters count only beside one. */
function stateScopeIn(text: string): Scope | undefined {
  const words = text.split(/[\s,]+|\s-\s/).filter((word) => word && word !== '-');
  const inState = (code: string): Criterion => criterionOf({ kind: 'state', codes: [code] });
  const alone = text.length > 2 ? stateNamed(text) : undefined;
  if (alone) return { conditions: [inState(alone)] };
  for (let at = 1; at < Math.min(words.length, 5); at++) {
    const [first, second] = [words.slice(0, at).join(' '), words.slice(at).join(' ')];
    const [state, line] =
      stateNamed(first) && lineNamed(second)
        ? [stateNamed(first), lineNamed(second)]
        : [stateNamed(second), lineNamed(first)];
    if (state && line) return { conditions: [linesScope([line]), inState(state)] };
  }
  return undefined;
}

export function statesIn(written: string): string[] | undefined {
  const parts = stateNamed(written)
    ? [written]
    : written.split(/\s*(?:[,;/&\n]|\band\b)\s*|(?<=\b[A-Z]{2})\s+/);
  const states = parts.flatMap((part) => stateNamed(part) ?? []);
  return states.length === parts.length ? states : undefined;
}

export const linesMentioned = (written: string): string[] =>
  written.split(/[^\w-]+/).flatMap((word) => (word.length > 2 && lineNamed(word)) || []);

/** Whether a text that is not wholly understood mentions a line of business, in a folder that has another. */
export function mentionsOneLine(written: string, { planFacts = {} }: PolicyContext): boolean {
  const named = linesMentioned(written);
  return (
    named.length > 0 &&
    Object.values(planFacts).some(({ line_of_business: line }) => line && !named.includes(line))
  );
}
