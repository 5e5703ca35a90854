import type { ElementDefinition, StructureDefinition } from '@medplum/fhirtypes';
import { extensionOf } from '../../fhir/elements.js';
import { choiceOf, type JsonObject, nonEmpty } from '../../fhir/json.js';
import { CORE } from '../../fhir/systems.js';
import type { Definition, Invariant, Rule, TypeRule } from './definition.js';
import { defined, layer, nestAt } from './layer.js';

/** A callback for each construct that the engine cannot evaluate. */
export type Unsupported = (note: string) => void;

/** The structure check enforces these on every element. */
const UNIVERSAL_INVARIANTS = new Set(['ele-1', 'ext-1']);

/** Reads a profile's differential, or its snapshot when it has no other. Base types are read whole. */
export function readStructure(source: StructureDefinition, unsupported: Unsupported): Definition {
  const constraint = source.derivation !== 'specialization' && source.baseDefinition !== undefined;
  const elements = (constraint ? (source.differential ?? source.snapshot) : source.snapshot)?.element ?? [];
  const idOf = elementIds();
  let root: Rule = {};
  for (const element of elements) {
    const id = idOf(element);
    const rule = readElement(element, (note) => unsupported(`${element.id ?? element.path}: ${note}`));
    root = layer(root, nestAt(id, rule));
  }
  if (source.contextInvariant) unsupported('contextInvariant is not evaluated');
  return defined({
    url: source.url,
    version: source.version,
    type: source.type,
    kind: source.kind === 'logical' ? 'complex-type' : source.kind,
    abstract: source.abstract === true || undefined,
    base: source.baseDefinition,
    constraint,
    contexts: source.context?.map(({ type, expression }) => ({ type, expression })),
    modifier:
      (source.type === 'Extension' && elements[0]?.path === 'Extension' && elements[0].isModifier) ||
      undefined,
    root,
  });
}

/** Element ids are optional, and hand-written ones are often wrong, so order and slice names decide. */
function elementIds(): (element: ElementDefinition) => string {
  let previous: string[] = [];
  return (element) => {
    const names = element.path.split('.').slice(1);
    const stated = element.id?.split('.').slice(1) ?? [];
    const trusted =
      stated.length === names.length &&
      (stated.some((part) => part.includes(':')) || !previous.some((part) => part.includes(':')));
    let inside = true;
    previous = names.map((name, depth) => {
      inside &&= previous[depth]?.split(':')[0] === name;
      if (depth === names.length - 1) {
        const slice = element.sliceName ?? (trusted ? stated[depth]?.split(':')[1] : undefined);
        return slice ? `${name}:${slice}` : name;
      }
      if (trusted) return stated[depth] ?? name;
      return inside ? (previous[depth] ?? name) : name;
    });
    return previous.join('.');
  };
}

function readElement(element: ElementDefinition, unsupported: Unsupported): Rule {
  const json = element as unknown as JsonObject;
  const { slicing } = element;
  if (!/^(\d+|\*)$/.test(String(element.max ?? '*')) || !Number.isInteger(element.min ?? 0))
    throw new Error(`${element.path} has a min or max that is not a number`);
  return defined({
    min: element.min,
    max: element.max === undefined || element.max === '*' ? element.max : Number(element.max),
    types: nonEmpty(element.type?.filter(({ code }) => code).map((type) => readType(type, unsupported))),
    fixed: choiceOf(json, 'fixed')?.[1],
    pattern: choiceOf(json, 'pattern')?.[1],
    minValue: choiceOf(json, 'minValue')?.[1],
    maxValue: choiceOf(json, 'maxValue')?.[1],
    maxLength: element.maxLength,
    regex: [element, ...(element.type ?? [])]
      .map((holder) => extensionOf(holder, `${CORE}regex`)?.valueString)
      .find(Boolean),
    bindings: nonEmpty(readBindings(element, unsupported)),
    invariants: nonEmpty(readInvariants(element, unsupported)),
    contentReference: element.contentReference?.replace(/^.*#/, ''),
    slicing:
      slicing &&
      defined({
        discriminators: slicing.discriminator?.map(({ type, path }) => ({ type, path })) ?? [],
        rules: slicing.rules ?? 'open',
        ordered: slicing.ordered || undefined,
      }),
  });
}

function readType(type: NonNullable<ElementDefinition['type']>[number], unsupported: Unsupported): TypeRule {
  const named = extensionOf(type, `${CORE}structuredefinition-fhir-type`);
  const onElement = JSON.stringify(type).includes('elementdefinition-profile-element');
  if (onElement) unsupported('a type profile that names one element of another profile is not applied');
  return defined({
    code: type.code.includes('/System.') ? (named?.valueUrl ?? named?.valueUri ?? 'string') : type.code,
    profiles: onElement ? undefined : type.profile,
    targets: type.targetProfile,
    aggregation: type.aggregation,
  });
}

function readBindings({ binding }: ElementDefinition, unsupported: Unsupported): string[] {
  const required = binding?.strength === 'required' && binding.valueSet ? [binding.valueSet] : [];
  for (const extension of binding?.extension ?? []) {
    if (extension.url === `${CORE}elementdefinition-maxValueSet` && extension.valueCanonical) {
      required.push(extension.valueCanonical);
    }
    if (!/additional-binding$|binding\.additional$/.test(extension.url)) continue;
    const valueSet = extensionOf(extension, 'valueSet')?.valueCanonical;
    if (!valueSet || !/^(required|maximum)$/.test(extensionOf(extension, 'purpose')?.valueCode ?? ''))
      continue;
    if (extensionOf(extension, 'usage') || extensionOf(extension, 'any')?.valueBoolean) {
      unsupported(`the conditional binding to ${valueSet} is not applied`);
    } else required.push(valueSet);
  }
  return required;
}

function readInvariants(element: ElementDefinition, unsupported: Unsupported): Invariant[] {
  return (element.constraint ?? []).flatMap(({ key, severity, human, expression }) => {
    if (severity !== 'error' || UNIVERSAL_INVARIANTS.has(key)) return [];
    if (expression) return [{ key, message: human, expression }];
    unsupported(`invariant ${key} has no FHIRPath expression`);
    return [];
  });
}
