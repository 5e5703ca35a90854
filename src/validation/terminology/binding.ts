import { spellingsOf } from '../../fhir/code-systems.js';
import { isObject, objectsOf, quote, textOf } from '../../fhir/json.js';
import { bare } from '../definitions/definition.js';
import type { Node } from '../node.js';
import type { Check, Origin } from '../run.js';
import { best, type Membership, type MembershipTest, type Terminology } from './terminology.js';

/** Undefined when the element has nothing that a binding could apply to. */
export function membershipOf(
  { type, value }: Pick<Node, 'type' | 'value'>,
  test: MembershipTest,
): Membership | undefined {
  if (typeof value === 'string')
    return type === 'code' || type === 'string' || type === 'uri' ? test(undefined, value) : undefined;
  // An extension such as data-absent-reason cannot stand in for a required code, and nor can text.
  const uncoded = (): Membership => (test('', '') === 'unknown' ? 'unknown' : 'out');
  if (!isObject(value)) return value === undefined && type === 'code' ? uncoded() : undefined;
  if (type !== 'CodeableConcept') {
    if (typeof value.code === 'string') return test(textOf(value.system) ?? '', value.code);
    return type === 'Coding' ? uncoded() : undefined;
  }
  if (value.coding === undefined) return uncoded();
  let verdict: Membership = 'out';
  for (const { system, code } of objectsOf(value.coding)) {
    verdict = best(verdict, test(textOf(system) ?? '', textOf(code) ?? ''));
    if (typeof code !== 'string' && verdict === 'unlisted') verdict = 'out';
    if (verdict === 'in' || verdict === 'unlisted') break;
  }
  return verdict;
}

export const underAnySpelling =
  (test: MembershipTest): MembershipTest =>
  (system, code) =>
    spellingsOf(system ?? '').reduce(
      (verdict: Membership, other) => best(verdict, test(other, code)),
      test(system, code),
    );

/** The key of a binding that would be met if its code system were spelt as the value set spells it. */
export const SYSTEM_ALIAS = 'system-alias';

export function bindingCheck(valueSet: string, terminology: Terminology, origin: Origin): Check {
  const test = terminology.valueSet(valueSet);
  const respelt = underAnySpelling(test);
  return (node, run) => {
    if (membershipOf(node, test) !== 'out') return;
    const allowed = terminology.describe(valueSet, typeof node.value !== 'string');
    const message = `Expected ${allowed || 'a code'} (value set ${bare(valueSet)}), found ${codesIn(node.value)}.`;
    const isAlias = membershipOf(node, respelt) !== 'out';
    run.error(node, 'binding', message, isAlias ? { ...origin, key: SYSTEM_ALIAS } : origin);
  };
}

function codesIn(value: unknown): string {
  if (!isObject(value)) return quote(value);
  const codings = value.code === undefined ? objectsOf(value.coding) : [value];
  const described = codings
    .slice(0, 5)
    .map(
      ({ system, code }) =>
        `${code === undefined ? 'no code' : quote(code)} of ${system === undefined ? 'no system' : quote(system)}`,
    );
  return described.join(', ') || 'no code';
}
