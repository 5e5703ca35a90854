// The one rule for which faults a lenient operation lets through: those that cannot change its answer.
import { isKnownSystem } from '../../fhir/code-systems.js';
import { isObject, quote, textOf, valuesAt } from '../../fhir/json.js';
import { isOneSlipApart } from '../../platform/text.js';
import type { Node } from '../../validation/node.js';
import { AMBIGUOUS, entryOf } from '../../validation/resolve.js';
import { UNCONNECTED } from '../../validation/resources/bundle.js';
import type { Check, Finding, Run, RunOptions } from '../../validation/run.js';
import { SYSTEM_ALIAS } from '../../validation/terminology/binding.js';
import type { Message } from '../message.js';
import { isPlainName } from './readable.js';
import type { Mark, Reads } from './reads.js';

/** A modifier that is malformed is as unknown as one that nothing defines. */
function isInModifier({ node, child, rule }: Finding): boolean {
  if (rule === 'modifier' || (rule === 'shape' && child === 'modifierExtension')) return true;
  for (let at: Node | undefined = node; at; at = at.parent)
    if (at.field?.key === 'modifierExtension') return true;
  return false;
}

/** A misspelt date or quantity would be read as absent. */
function mayBeMisspelt(node: Node, key: string, reads: Reads, run: Run): boolean {
  const written = key.toLowerCase().replace(/[^a-z]/g, '');
  const meant = [...node.shape.elements.values()].filter(
    (element) =>
      !element.fields.some((field) => field.key in node.object) &&
      [element.name, ...element.fields.map((field) => field.key)].some(
        (name) => written.length >= name.length - 1 && isOneSlipApart(written, name.toLowerCase()),
      ),
  );
  return meant.length === 0
    ? reads.lists(node, 'closed', run)
    : meant.some(({ name }) => name === 'modifierExtension' || reads.markIn(node, name, run) !== undefined);
}

const isEmpty = (value: unknown): boolean =>
  typeof value === 'object' && value !== null && Object.keys(value).length === 0;

const isProfiled = (mark: Mark): boolean => mark === '!' || mark === '*';

/** Whether a value that is read means what it says in spite of a fault against R4, or against the operation's own checks. */
function isUnderstood({ node, child, rule, key }: Finding, mark: Mark): boolean {
  const [field, value] =
    child === undefined ? [node.field, node.value] : [node.shape.fields.get(child), node.object[child]];
  if (rule === 'min') return mark === '?';
  if (key === UNCONNECTED || (field && isPlainName(field, value))) return true;
  if (mark === 'url') return child === undefined ? isObject(value) : isEmpty(value);
  if (rule !== 'shape' || !field) return false;
  // A primitive's own fault has another kind, so this one is in its extensions.
  if (field.primitive && child === undefined) return value !== undefined && mark !== '*';
  // An empty list or object plainly says "none".
  return isEmpty(value) && !field.element.rule.min && !isProfiled(mark);
}

/** Whether the answer would be the same without this fault. */
function isTolerable(finding: Finding, reads: Reads, run: Run): boolean {
  const { node, child, rule, key, profile } = finding;
  if (rule === 'invariant') return !reads.lists(node, `$${key}`, run);
  if (rule === 'unknown-element') return !mayBeMisspelt(node, child ?? '', reads, run);
  const name = child ?? (rule === 'reference' && node.type === 'Reference' ? 'reference' : undefined);
  const mark =
    name === undefined
      ? reads.markOf(node, run)
      : reads.markIn(node, node.shape.fields.get(name)?.element.name ?? name, run);
  if (mark === undefined) return true;
  if (!profile) return isUnderstood(finding, mark);
  if (mark === '~' && rule === 'binding')
    return valuesAt(node.value, 'coding.system').some((system) => isKnownSystem(textOf(system)));
  return mark === '=' ? rule === 'min' : !isProfiled(mark);
}

const SPELT_OTHERWISE = { tolerated: 'always', waived: 'this is another name of that code system.' } as const;
const NEVER_READ = { tolerated: 'always', waived: 'this operation does not read it.' } as const;
const LENIENT = {
  tolerated: 'when-lenient',
  waived: 'lenient validation is on, and the answer does not depend on this.',
} as const;

/** Which of a sender's faults an operation lets through. */
export function toleranceOf({ reads, ignores }: Message, lenient: boolean): RunOptions['tolerate'] {
  return (finding, run) => {
    const { rule, key } = finding;
    if (key === AMBIGUOUS || isInModifier(finding)) return undefined;
    if (key === SYSTEM_ALIAS) return SPELT_OTHERWISE;
    if (rule !== 'shape' && rule !== 'primitive' && ignores?.(finding)) return NEVER_READ;
    return lenient && reads && isTolerable(finding, reads, run) ? LENIENT : undefined;
  };
}

/** Refuses a reference that is read and that fits several entries, strict or lenient. */
export const referencesAreUnambiguous =
  ({ reads }: Message): Check =>
  (_body, run) => {
    for (const { node, target } of run.references) {
      const entry = target ? undefined : entryOf(node);
      if (!entry?.parent) continue;
      const { reference } = node.object;
      const { length } = run
        .bundleIndex(entry.parent.object)
        .lookUp(String(reference), textOf(entry.object.fullUrl)).matches;
      if (length > 1 && (!reads || reads.markOf(node, run) !== undefined))
        run.error(
          node,
          'reference',
          `Expected one entry in the Bundle for ${quote(reference)}, found ${length}.`,
          { key: AMBIGUOUS },
        );
    }
  };
