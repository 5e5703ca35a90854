import { choiceOf, type JsonObject, objectOf, objectsOf, quote, textOf, valuesAt } from '../../fhir/json.js';
import { CORE, SDC } from '../../fhir/systems.js';
import { compareValues } from '../compare.js';
import type { Node } from '../node.js';
import { wholeMatch } from '../profile/values.js';
import type { Run } from '../run.js';
import { membershipOf, underAnySpelling } from '../terminology/binding.js';
import type { MembershipTest } from '../terminology/terminology.js';
import { isSameAnswer } from './enable-when.js';
import { Options, optionsOf } from './options.js';

export type ValueSets = (canonical: string) => MembershipTest;

/** The values of a core or SDC extension on a form's item. */
export function settings(item: JsonObject, name: string): unknown[] {
  return objectsOf(item.extension)
    .filter(({ url }) => url === CORE + name || url === SDC + name)
    .map((extension) => choiceOf(extension, 'value')?.[1]);
}

const ANSWER_TYPES: Readonly<Record<string, readonly string[]>> = {
  text: ['string'],
  url: ['uri'],
  choice: ['Coding'],
  'open-choice': ['Coding', 'string'],
  attachment: ['Attachment'],
  reference: ['Reference'],
  quantity: ['Quantity'],
};

const OPTION_TYPES = ['string', 'integer', 'date', 'time'];

/** A rule gives what was expected, when the answer is not that. */
type Rule = (value: Node, item: JsonObject, valueSets: ValueSets, run: Run) => string | undefined | false;

const type: Rule = (value, item, _valueSets, run) => {
  const declared = textOf(item.type) ?? '';
  const allowed = Object.hasOwn(ANSWER_TYPES, declared) ? (ANSWER_TYPES[declared] ?? []) : [declared];
  const options = run.once(optionsOf, item);
  const unlisted =
    declared === 'choice' &&
    options.values.length === 0 &&
    !item.answerValueSet &&
    OPTION_TYPES.includes(value.type);
  const offered = unlisted || options.fields.has(value.field?.key ?? '');
  return !allowed.includes(value.type) && !offered && `an answer of type ${allowed.join(' or ')}`;
};

const option: Rule = (value, item, valueSets, run) => {
  if (item.type === 'open-choice' && value.type === 'string') return undefined;
  const options = run.once(optionsOf, item);
  if (options.values.length > 0 && !options.has(value.value)) {
    const listed = options.values.slice(0, 20).map((offered) => quote(objectOf(offered).code ?? offered));
    return `one of ${listed.join(', ')}`;
  }
  const valueSet = textOf(item.answerValueSet);
  // Renderers often leave the system off an answer, as the form already implies it.
  const given =
    value.type === 'Coding' && value.object.system === undefined
      ? { type: 'code', value: value.object.code }
      : value;
  return (
    valueSet &&
    membershipOf(given, underAnySpelling(valueSets(valueSet))) === 'out' &&
    `a code from ${valueSet}`
  );
};

const bound =
  (side: -1 | 1, ...names: string[]): Rule =>
  ({ value }, item) => {
    const [limit] = names.flatMap((name) => settings(item, name));
    const given = typeof limit === 'number' ? (objectOf(value).value ?? value) : value;
    if (limit === undefined || typeof given !== typeof limit) return undefined;
    return (
      !((compareValues(given, limit) ?? Number.NaN) * side <= 0) &&
      `at ${side < 0 ? 'least' : 'most'} ${quote(limit)}`
    );
  };

const text: Rule = ({ value }, item) => {
  if (typeof value !== 'string') return undefined;
  const [shortest] = settings(item, 'minLength');
  const regex = textOf(settings(item, 'regex')[0]);
  if (value.length < Number(shortest)) return `at least ${shortest} characters`;
  if (value.length > Number(item.maxLength)) return `at most ${item.maxLength} characters`;
  return regex && wholeMatch(regex)?.test(value) === false && `text that matches ${regex}`;
};

const decimals: Rule = ({ value }, item) => {
  const [most] = settings(item, 'maxDecimalPlaces');
  return (
    typeof value === 'number' &&
    (String(value).split('.')[1]?.length ?? 0) > Number(most) &&
    `at most ${most} decimal places`
  );
};

const unit: Rule = (value, item, valueSets) => {
  if (value.type !== 'Quantity') return undefined;
  const { system, code, unit: shown } = value.object;
  const units = objectsOf(settings(item, 'questionnaire-unitOption'));
  const fits = (offered: JsonObject): boolean =>
    code === undefined ? offered.display === shown : isSameAnswer({ system, code }, offered);
  if (units.length > 0 && !units.some(fits))
    return `the unit ${units.map((offered) => offered.code ?? offered.display).join(' or ')}`;
  const valueSet = textOf(settings(item, 'questionnaire-unitValueSet')[0]);
  return (
    valueSet && (membershipOf(value, valueSets(valueSet)) ?? 'out') === 'out' && `a unit from ${valueSet}`
  );
};

const attachment: Rule = (value, item) => {
  if (value.type !== 'Attachment') return undefined;
  const { contentType, data, size } = value.object;
  const types = settings(item, 'mimeType');
  const [largest] = settings(item, 'maxSize');
  if (types.length > 0 && !types.includes(contentType)) return `an attachment of type ${types.join(' or ')}`;
  return (
    (typeof data === 'string' ? Buffer.byteLength(data, 'base64') : Number(size)) > Number(largest) &&
    `an attachment of at most ${largest} bytes`
  );
};

const reference: Rule = (value, item) => {
  const types = settings(item, 'questionnaire-referenceResource');
  const named = /([A-Z][A-Za-z]+)\/[^/]+$/.exec(textOf(valuesAt(value.value, 'reference')[0]) ?? '')?.[1];
  return named && types.length > 0 && !types.includes(named) && `a reference to ${types.join(' or ')}`;
};

const RULES = [
  type,
  option,
  bound(-1, 'minValue', 'minQuantity'),
  bound(1, 'maxValue', 'maxQuantity'),
  text,
  decimals,
  unit,
  attachment,
  reference,
];

/** What a form's item expects that this answer is not, if anything. */
export function expectation(
  value: Node,
  item: JsonObject,
  valueSets: ValueSets,
  run: Run,
): string | undefined {
  for (const rule of RULES) {
    const expected = rule(value, item, valueSets, run);
    if (expected) return expected;
  }
  return undefined;
}

const exclusiveOptionsOf = (item: JsonObject): Options =>
  new Options(
    objectsOf(item.answerOption).filter((offered) =>
      settings(offered, 'questionnaire-optionExclusive').includes(true),
    ),
  );

/** The option among several answers that allows no other beside it. */
export function exclusiveAmong(values: readonly Node[], item: JsonObject, run: Run): Node | undefined {
  return values.length > 1
    ? values.find(({ value }) => run.once(exclusiveOptionsOf, item).has(value))
    : undefined;
}
