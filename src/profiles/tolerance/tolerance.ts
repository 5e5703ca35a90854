// Lenient validation. Each operation declares what its answer reads (reads.ts), and this file has the one rule
// for which faults it lets through: those that cannot change its answer.
import { canonicalSystem, isKnownSystem } from '../../fhir/code-systems.js';
import { isObject, objectsOf, quote, textOf, valuesAt } from '../../fhir/json.js';
import { CORE, SYSTEM } from '../../fhir/systems.js';
import { isOneSlipApart } from '../../platform/text.js';
import type { Element } from '../../validation/base/shapes.js';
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
  const isPresent = ({ fields }: Element): boolean => fields.some((field) => field.key in node.object);
  const meant = [...node.shape.elements.values()].filter(
    (element) =>
      !isPresent(element) &&
      [element.name, ...element.fields.map((field) => field.key)].some(
        (name) => written.length >= name.length - 1 && isOneSlipApart(written, name.toLowerCase()),
      ),
  );
  const isRead = ({ name }: Element): boolean => reads.markIn(node, name, run) !== undefined;
  if (meant.length > 0)
    return meant.some((element) => element.name === 'modifierExtension' || isRead(element));
  if (reads.lists(node, 'closed', run)) return true;
  // A value with none of the parts that are read probably has them under names of its own.
  const parts = node.shape.kind === 'resource' ? [] : [...node.shape.elements.values()].filter(isRead);
  return parts.length > 0 && !parts.some(isPresent);
}

const isEmpty = (value: unknown): boolean =>
  typeof value === 'object' && value !== null && Object.keys(value).length === 0;

const hasKnownCode = (concept: unknown, but?: string): boolean =>
  valuesAt(concept, 'coding.system')
    .map((system) => canonicalSystem(textOf(system)))
    .some((system) => isKnownSystem(system) && system !== but);

/** Whether a value only accompanies a sound one, which says all that is read. */
function isRedundant(node: Node): boolean {
  const { parent, field, value } = node;
  if (!parent || !field) return false;
  const isBlank = value === '' || value === null;
  switch (field.element.path) {
    case 'CodeableConcept.coding': {
      const { system } = node.object;
      const isLocal = typeof system === 'string' && !isKnownSystem(system.trim());
      // No decision reads SNOMED CT, so beside that alone the faulty code may be the one that counts.
      return isLocal && hasKnownCode(parent.value, SYSTEM.snomed);
    }
    case 'Reference.identifier':
      return typeof parent.object.reference === 'string';
    // Systems write empty text or null for a part of a name or a number that the person does not have.
    case 'HumanName.suffix':
    case 'Coverage.dependent':
      return isBlank;
    case 'HumanName.given':
      return isBlank && node.index > 0;
    case 'Identifier.value':
      return (
        isBlank &&
        parent.field?.key === 'identifier' &&
        objectsOf(parent.parent?.object.identifier).some((other) => textOf(other.value))
      );
    default:
      return false;
  }
}

function isWithinRedundant(node: Node): boolean {
  for (let at: Node | undefined = node; at && at.shape.kind !== 'resource'; at = at.parent)
    if (isRedundant(at)) return true;
  return false;
}

const isProfiled = (mark: Mark): boolean => mark === '!' || mark === '*';

/**
 * Whether a value that is read means what it says in spite of a fault against R4, or against the operation's
 * own checks.
 */
function isUnderstood({ node, child, rule, key }: Finding, mark: Mark): boolean {
  const [field, value] =
    child === undefined ? [node.field, node.value] : [node.shape.fields.get(child), node.object[child]];
  if (rule === 'min') return mark === '?';
  if (key === UNCONNECTED || (field && isPlainName(field, value))) return true;
  if (mark === 'url') return child === undefined ? isObject(value) : isEmpty(value);
  if (rule !== 'shape' || !field) return false;
  // A fault in a primitive's value has the rule `primitive`, so a `shape` fault is in its extensions.
  if (field.primitive && child === undefined) return value !== undefined && mark !== '*';
  if (field.element.path === 'HumanName.suffix') return value === null || value === '' || isEmpty(value);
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
  if (mark === undefined || (mark !== '*' && isWithinRedundant(node))) return true;
  if (!profile || profile.startsWith(CORE)) return isUnderstood(finding, mark);
  // A reader looks for a value under the types that the profile gives it.
  if (rule === 'type' || (node.type === 'Extension' && child === 'value'))
    return mark === '+' || mark === 'url';
  if (mark === '~' && rule === 'binding') return hasKnownCode(node.value);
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
      if (length <= 1 || (reads && reads.markOf(node, run) === undefined)) continue;
      const message = `Expected one entry in the Bundle for ${quote(reference)}, found ${length}.`;
      run.error(node, 'reference', message, { key: AMBIGUOUS });
    }
  };
