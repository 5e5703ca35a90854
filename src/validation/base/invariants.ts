import { compareDates } from '../../fhir/dates.js';
import { choiceOf, type JsonObject, listOf, objectOf, objectsOf, textOf, valuesAt } from '../../fhir/json.js';
import { SYSTEM } from '../../fhir/systems.js';
import { compareQuantities } from '../compare.js';
import type { Invariant, InvariantTest, Rule } from '../definitions/definition.js';

/** Whether an element is there, with a value or with extensions alone. */
export function has(object: JsonObject, name: string): boolean {
  return object[name] !== undefined || object[`_${name}`] !== undefined;
}

export function hasChoice(object: JsonObject, name: string): boolean {
  return (choiceOf(object, name) ?? choiceOf(object, `_${name}`)) !== undefined;
}

/** The test that at least one of these elements is there. */
export function hasAny(...names: string[]): InvariantTest {
  return (object) => names.some((name) => has(object, name));
}

/** Whether an Observation has a result, or says why it has none. */
export function hasResult(observation: JsonObject): boolean {
  return (
    hasChoice(observation, 'value') ||
    ['component', 'hasMember', 'dataAbsentReason'].some((name) => has(observation, name))
  );
}

type Native = readonly [message: string, test: InvariantTest];

const needs = (first: string, second: string): Native => [
  `Expected ${second}, because ${first} is given`,
  (object) => object[second] !== undefined || !has(object, first) || has(object, second),
];
const anyOf = (...names: string[]): Native => [
  `Expected at least one of ${names.join(', ')}`,
  hasAny(...names),
];
const notNegative = (name: string): Native => [
  `Expected ${name} not to be negative`,
  (object) => !(Number(object[name]) < 0),
];
const notHome: Native = ['Expected a use other than home for an organization', ({ use }) => use !== 'home'];
const coded = (quantity: JsonObject, system: string): boolean =>
  (has(quantity, 'code') || !has(quantity, 'value')) && (quantity.system ?? system) === system;
const noContained = (what: string, path: string[]): Native => [
  `Expected no ${what} in a contained resource`,
  ({ contained }) => contained === undefined || path.every((step) => valuesAt(contained, step).length === 0),
];
const entriesHave = (name: string, types: string[]): Native => [
  `Expected entry.${name} on every entry of a ${types.join(', ')} Bundle, and on no other`,
  ({ type, entry }) =>
    objectsOf(entry).every((item) => (item[name] !== undefined) === types.includes(String(type))),
];
const ledBy = (bundleType: string, resourceType: string): Native => [
  `Expected a ${resourceType} as the first entry of a ${bundleType}`,
  (bundle) => bundle.type !== bundleType || firstResourceType(bundle) === resourceType,
];

export function firstResourceType(bundle: JsonObject): unknown {
  return objectOf(objectOf(listOf(bundle.entry)[0]).resource).resourceType;
}

function distinctUrls({ type, entry }: JsonObject): boolean {
  const urls = new Set<string>();
  for (const { fullUrl, resource } of objectsOf(entry)) {
    if (typeof fullUrl !== 'string') continue;
    const version = textOf(objectOf(objectOf(resource).meta).versionId);
    if (urls.size === urls.add(version ? `${fullUrl} ${version}` : fullUrl).size) return type === 'history';
  }
  return true;
}

function isDistinctWithin(
  parent: JsonObject,
  list: string,
  name: string,
  seen = new Set<unknown>(),
): boolean {
  return objectsOf(parent[list]).every(
    (item) =>
      (item[name] === undefined || seen.size < seen.add(item[name]).size) &&
      isDistinctWithin(item, list, name, seen),
  );
}

function localReferences(value: unknown, found: Set<string>): Set<string> {
  if (typeof value === 'string' && value.startsWith('#')) found.add(value.slice(1));
  else if (typeof value === 'object' && value)
    for (const item of Object.values(value)) localReferences(item, found);
  return found;
}

function containedAreUsed(resource: JsonObject): boolean {
  if (resource.contained === undefined) return true;
  const used = localReferences(resource, new Set());
  return objectsOf(resource.contained).every(
    (item) => (typeof item.id === 'string' && used.has(item.id)) || localReferences(item, new Set()).has(''),
  );
}

/** The R4 invariants that a request meets many times over, as code: FHIRPath is a hundred times slower. */
const NATIVE: Readonly<Record<string, Native>> = {
  'qty-3': needs('code', 'system'),
  'sqty-1': ['Expected no comparator on a simple quantity', (quantity) => !has(quantity, 'comparator')],
  'age-1': [
    'Expected a positive age with a UCUM code',
    (age) => coded(age, SYSTEM.ucum) && !(Number(age.value) <= 0),
  ],
  'dis-1': ['Expected a distance with a UCUM code', (distance) => coded(distance, SYSTEM.ucum)],
  'drt-1': [
    'Expected a value and the UCUM system on a duration that has a code',
    (duration) =>
      !has(duration, 'code') || ((duration.system ?? SYSTEM.ucum) === SYSTEM.ucum && has(duration, 'value')),
  ],
  'per-1': [
    'Expected start to be no later than end, and of the same precision when they fall together',
    ({ start, end }) =>
      typeof start !== 'string' || typeof end !== 'string' || !((compareDates(start, end) ?? 1) > 0),
  ],
  'rng-2': [
    'Expected low to be no more than high',
    ({ low, high }) => !((compareQuantities(objectOf(low), objectOf(high)) ?? 0) > 0),
  ],
  'rat-1': [
    'Expected both numerator and denominator, or neither and an extension',
    (ratio) =>
      has(ratio, 'numerator') === has(ratio, 'denominator') &&
      (has(ratio, 'numerator') || has(ratio, 'extension')),
  ],
  'att-1': needs('data', 'contentType'),
  'cpt-2': needs('value', 'system'),
  'tim-1': needs('duration', 'durationUnit'),
  'tim-2': needs('period', 'periodUnit'),
  'tim-4': notNegative('duration'),
  'tim-5': notNegative('period'),
  'tim-6': needs('periodMax', 'period'),
  'tim-7': needs('durationMax', 'duration'),
  'tim-8': needs('countMax', 'count'),
  'tim-9': [
    'Expected an offset only with a when that is not C, CM, CD or CV',
    (repeat) =>
      !has(repeat, 'offset') ||
      (has(repeat, 'when') &&
        !listOf(repeat.when).some((when) => typeof when === 'string' && /^C[MDV]?$/.test(when))),
  ],
  'tim-10': [
    'Expected timeOfDay or when, not both',
    (repeat) => !has(repeat, 'timeOfDay') || !has(repeat, 'when'),
  ],
  'exp-1': anyOf('expression', 'reference'),
  'dom-2': noContained('further contained resource', ['contained']),
  'dom-3': [
    'Expected each contained resource to be referred to, or to refer to its container',
    containedAreUsed,
  ],
  'dom-4': noContained('meta.versionId or meta.lastUpdated', ['meta.versionId', 'meta.lastUpdated']),
  'dom-5': noContained('security label', ['meta.security']),
  'bdl-1': [
    'Expected total only in a searchset or history',
    ({ total, type }) => total === undefined || type === 'searchset' || type === 'history',
  ],
  'bdl-2': [
    'Expected entry.search only in a searchset',
    ({ type, entry }) => type === 'searchset' || objectsOf(entry).every(({ search }) => search === undefined),
  ],
  'bdl-3': entriesHave('request', ['batch', 'transaction', 'history']),
  'bdl-4': entriesHave('response', ['batch-response', 'transaction-response', 'history']),
  'bdl-5': anyOf('resource', 'request', 'response'),
  'bdl-7': ['Expected each fullUrl once, unless the entries differ in meta.versionId', distinctUrls],
  'bdl-8': [
    'Expected a fullUrl without /_history/',
    ({ fullUrl }) => typeof fullUrl !== 'string' || !fullUrl.includes('/_history/'),
  ],
  'bdl-9': [
    'Expected an identifier with system and value on a document',
    ({ type, identifier }) =>
      type !== 'document' || (has(objectOf(identifier), 'system') && has(objectOf(identifier), 'value')),
  ],
  'bdl-10': [
    'Expected a timestamp on a document',
    ({ type, timestamp }) => type !== 'document' || timestamp !== undefined,
  ],
  'bdl-11': ledBy('document', 'Composition'),
  'bdl-12': ledBy('message', 'MessageHeader'),
  'pat-1': anyOf('name', 'telecom', 'address', 'organization'),
  'org-1': anyOf('name', 'identifier'),
  'org-2': notHome,
  'org-3': notHome,
  'ppc-1': anyOf('policy', 'policyRule'),
  'prr-1': needs('orderDetail', 'code'),
  'obs-3': anyOf('low', 'high', 'text'),
  'obs-7': [
    'Expected no value when a component has the code of the whole observation',
    (result) => {
      if (!result.component || !hasChoice(result, 'value')) return true;
      const own = new Set(valuesAt(result, 'code.coding').map((coding) => JSON.stringify(coding)));
      return !valuesAt(result, 'component.code.coding').some((coding) => own.has(JSON.stringify(coding)));
    },
  ],
  'que-2': ['Expected each linkId once', (form) => isDistinctWithin(form, 'item', 'linkId')],
  'csd-1': ['Expected each code once', (system) => isDistinctWithin(system, 'concept', 'code')],
  'obs-6': [
    'Expected dataAbsentReason only without a value',
    (result) => !has(result, 'dataAbsentReason') || !hasChoice(result, 'value'),
  ],
  'vs-1': [
    'Expected a date that gives at least the day',
    (_object, value) => typeof value !== 'string' || value.length >= 8,
  ],
  'vs-2': ['Expected a value, components, members or a dataAbsentReason', hasResult],
  'vs-3': [
    'Expected a value or a dataAbsentReason',
    (part) => hasChoice(part, 'value') || has(part, 'dataAbsentReason'),
  ],
  'qrs-1': [
    'Expected nested items under the answer, not beside it',
    (item) => !has(item, 'answer') || !has(item, 'item'),
  ],
  // R4 uses the key inv-1 on more than one resource.
  'Parameters.parameter inv-1': [
    'Expected exactly one of a value, a resource and parts',
    (parameter) =>
      Number(hasChoice(parameter, 'value')) +
        Number(has(parameter, 'resource')) +
        Number(has(parameter, 'part')) ===
      1,
  ],
  // R4's expressions for these two do not say what its text says.
  'que-7': [
    'Expected answerBoolean with the operator exists',
    (when) => when.operator !== 'exists' || has(when, 'answerBoolean'),
  ],
  'que-12': [
    'Expected enableBehavior with more than one enableWhen',
    (item) => listOf(item.enableWhen).length < 2 || has(item, 'enableBehavior'),
  ],
};

/** The reference and narrative checks enforce these, and say more than an invariant could. */
const CHECKED_ELSEWHERE = new Set(['ref-1', 'txt-1', 'txt-2']);

/** R4 makes these depend on a code of the system "something", so no real Consent can break them. */
const EMPTY = new Set(['ppc-2', 'ppc-3', 'ppc-4', 'ppc-5']);

/** R4's invariants of an element, with native code in place of FHIRPath where there is some. */
export function preferNative(invariants: readonly Invariant[], element: string): Invariant[] {
  return invariants
    .filter(({ key }) => !CHECKED_ELSEWHERE.has(key) && !EMPTY.has(key))
    .map((invariant) => {
      const native = NATIVE[`${element} ${invariant.key}`] ?? NATIVE[invariant.key];
      return native ? { key: invariant.key, message: native[0], test: native[1] } : invariant;
    });
}

/** As `preferNative`, throughout one of R4's own profiles, on which those of the guides build. */
export function withNativeInvariants(rule: Rule): Rule {
  const children = Object.entries(rule.children ?? {}).map(([name, child]) => [
    name,
    withNativeInvariants(child),
  ]);
  return {
    ...rule,
    ...(rule.invariants && { invariants: preferNative(rule.invariants, '') }),
    ...(rule.children && { children: Object.fromEntries(children) }),
  };
}
