// What the words around a code list's rows say of them: titles, sheets' names, sections, notes and descriptions.

import { present } from '../../../fhir/elements.js';
import { quote } from '../../../platform/table/table-error.js';
import type { PolicyContext } from '../read-policy.js';
import { type Doubt, isIgnored, type Mapping, mapped } from './mapping.js';
import { GAP, type ListRow } from './read-sheet.js';
import { linesMentioned, mentionsOneLine, scopeIn } from './scopes.js';
import { doubtOf, STANCES, stanceSaid, type Verdict } from './verdicts.js';

/** Words that would turn the meaning of some rows round. */
const REVERSING =
  /\b(no|not|without|exempt)\b.{0,30}\b(auth|pa\b|pre-?cert|requir)|\b(not|non-?) ?covered|\bexclu(ded|sions)\b/i;
const ENDING = /\b(remov|delet|retir|discontinu|termed)/i;
/** Words that plainly limit the cases that they hold for, and those that may. */
const LIMITING =
  /\b(only|except|unless|when|if|ages?|aged|network|participating|(under|over|after|first) \d+|\d+ and (older|over|under))\b/i;
const NARROWING = /\b(child\w*|adults?|pediatric|inpatient|outpatient|office)\b/i;

/** `hasMarks` says whether the rows have a column for what is required, and `isScoped` one for whom they are for. */
export type Reading = Readonly<{
  mapping: Mapping;
  context: PolicyContext;
  hasMarks: boolean;
  isScoped: boolean;
}>;

type Kind = 'title' | 'note' | 'section' | 'sheet' | 'category';

function doubtOfHeading(heading: string, kind: Kind, mapping: Mapping): Doubt {
  const choices = `${kind === 'sheet' ? 'all, to read it for every plan; ignore, to skip it;' : 'ignore,'} a line of business, a plan, ${STANCES}`;
  return doubtOf(
    `the ${kind} ${quote(heading)} may change what is required`,
    kind === 'sheet' ? 'sheets' : 'values',
    heading,
    choices,
    mapping,
  );
}

/** @param isOneOfSeveral whether it names one of several sheets of codes, which must differ in something */
export function verdictOfHeading(
  heading: string,
  kind: Kind,
  reading: Reading,
  isOneOfSeveral = false,
): Verdict {
  const { mapping, context, hasMarks, isScoped } = reading;
  const meaning = mapped(mapping, kind === 'sheet' ? 'sheets' : 'values', heading);
  if (isIgnored(meaning)) return {};
  const text = meaning ?? heading;
  const isAboutAll = kind === 'title' || kind === 'note';
  const stance = stanceSaid(text.replace(/\s+(codes|services|list)$/i, ''));
  const scope = isAboutAll && !meaning ? undefined : scopeIn(text, context);
  if (stance || scope) return { stance, scope };
  const doubt = doubtOfHeading(heading, kind, mapping);
  if (meaning || (kind !== 'category' && ENDING.test(text)) || (!hasMarks && REVERSING.test(text)))
    return { doubt };
  const isNarrowing =
    LIMITING.test(text) ||
    ((kind === 'section' || kind === 'sheet') && NARROWING.test(text)) ||
    (!(isScoped && kind !== 'section') &&
      (mentionsOneLine(text, context) || (isOneOfSeveral && !/^sheet ?\d+$/i.test(text))));
  return isNarrowing ? { doubt: { ...doubt, isNarrowing } } : {};
}

/**
 * Gives a function that takes the rows in order, and says what the sections above each come to. A heading for some
 * members holds until the next such heading. One that says what is required holds only until a gap or another heading,
 * after which it is not known whether it still does.
 */
export function sectionsOf(reading: Reading): (row: ListRow) => Verdict[] {
  let [whom, cases, meaning]: (Verdict | undefined)[] = [];
  let lapsed: Verdict | undefined;
  return ({ above }) => {
    for (const title of above) {
      if (meaning?.stance) meaning = lapsed;
      if (title === GAP) continue;
      const verdict = verdictOfHeading(title, 'section', reading);
      const isMapped = mapped(reading.mapping, 'values', title) !== undefined;
      if (verdict.scope || (linesMentioned(title).length > 0 && !verdict.stance))
        [whom, cases] = [verdict, undefined];
      else if (verdict.doubt?.isNarrowing) cases = verdict;
      else if (verdict.stance || verdict.doubt) {
        meaning = verdict;
        const isSafe = reading.hasMarks || verdict.stance === 'authorization';
        const about = `it is not clear where the section ${quote(title)} ends`;
        lapsed = isMapped
          ? verdict
          : isSafe
            ? undefined
            : {
                doubt: doubtOf(
                  about,
                  'values',
                  title,
                  `${STANCES}, which then holds until the next such heading`,
                  reading.mapping,
                ),
              };
      }
    }
    return present([whom, cases, meaning]);
  };
}

/** A description that sets a condition. Codes' own descriptors have words such as "when", so fewer count in a waiver. */
export function doubtOfDescription(
  text: string,
  isExcluded: boolean,
  { mapping, context }: Pick<Reading, 'mapping' | 'context'>,
): Doubt | undefined {
  const isConditional =
    /\b(pa|auth\w*|pre-?cert\w*)\b.{0,20}\b(required|needed)|\b(requires|needs) (pa|auth|prior)|\b(except|excluding|unless)\W+[A-Z]?\d{4}/i.test(
      text,
    ) ||
    mentionsOneLine(text, context) ||
    (isExcluded && LIMITING.test(text));
  if (!isConditional || isIgnored(mapped(mapping, 'values', text))) return undefined;
  return {
    ...doubtOf(`the description ${quote(text)} may set a condition`, 'values', text, 'ignore', mapping),
    isNarrowing: true,
  };
}
