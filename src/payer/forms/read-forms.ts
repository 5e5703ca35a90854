import type { Questionnaire, ValueSet } from '@medplum/fhirtypes';
import { extensionsOf, present } from '../../fhir/elements.js';
import type { Moves } from '../../fhir/moves.js';
import { CORE } from '../../fhir/systems.js';
import type { FileProblem } from '../../platform/errors.js';
import type { Content } from '../../validation/definitions/library.js';
import { type Policy, testsOf } from '../policies/policy.js';
import { placeOfPolicy } from '../policies/read-policy.js';
import { assemble } from './assemble.js';
import { libraryOf, prepareRule, type RuleLibrary } from './cql-rules.js';
import { addInlineElm, objectsIn } from './expressions.js';
import { namesHelpers } from './fhir-helpers.js';
import { CQF_LIBRARY, canonicalOf, type Form, forValidation, pick, type Versioned } from './form.js';
import { DEFAULT_BASE, generateForm } from './generate.js';
import { Libraries, type LinkedLibrary, withNeeds } from './libraries.js';
import { readMoves } from './read-moves.js';
import type { FormSettings } from './settings.js';
import { readSources, type Source, type Sources } from './sources.js';
import { ValueSets } from './value-sets.js';

/** What a plan's `forms` folder holds. */
export type Forms = Readonly<{
  forms: readonly Form[];
  valueSets: readonly Versioned<ValueSet>[];
  terminology: Content;
  moves: Moves;
  /** The libraries of `cql` criteria, by the name that policies give them. */
  rules: Readonly<Record<string, RuleLibrary>>;
  /** The files of the libraries that no form and no policy uses. */
  unused: readonly FileProblem[];
}>;

type FormParts = Readonly<{
  sources: Sources;
  libraries: Libraries;
  valueSets: ValueSets;
  problems: FileProblem[];
  notes: FileProblem[];
}>;

/** Builds a form, with every reference pinned to the version that is served with it (oper-16). */
async function build(
  source: Source<Questionnaire>,
  { sources, libraries, valueSets, problems, notes }: FormParts,
): Promise<Form> {
  const questionnaire = {
    ...assemble(source, sources.Questionnaire, problems),
    url: source.resource.url ?? '',
  };
  const cited = extensionsOf(questionnaire, CQF_LIBRARY);
  const model = cited
    .map(({ valueCanonical = '' }) =>
      namesHelpers(valueCanonical) ? undefined : libraries.find(valueCanonical)?.model,
    )
    .find(Boolean);
  const roots = cited.flatMap((extension) => {
    const { valueCanonical: canonical = '' } = extension;
    const logic = libraries.find(canonical, model);
    if (logic) extension.valueCanonical = canonicalOf(logic.resource);
    else if (!libraries.isBroken(canonical))
      problems.push(source.at(canonical, `the Library ${canonical} is not in the folder`));
    return logic ?? [];
  });
  const logic = withNeeds(roots);
  const twice = logic.find(
    ({ resource }, index) => logic.findIndex((other) => other.resource.name === resource.name) < index,
  );
  if (twice)
    problems.push(
      source.at(CQF_LIBRARY, `the form needs two libraries named ${twice.resource.name} (spec-98)`),
    );
  if (roots.length === cited.length && logic.every(({ elm }) => elm.errors.length === 0))
    await addInlineElm(questionnaire, roots, source, problems);

  const sets = new Map<string, Versioned<ValueSet>>();
  const lacks = new Set<string>();
  const pin = (canonical: unknown): unknown => {
    if (typeof canonical !== 'string' || canonical.startsWith('#')) return canonical;
    const found = valueSets.find(canonical);
    if (!found && !lacks.has(`The ValueSet ${canonical} is not available.`))
      notes.push(source.at(canonical, `the ValueSet ${canonical} is not in the folder`));
    if (!found || found.fault)
      lacks.add(`The ValueSet ${canonical} ${found ? 'could not be expanded' : 'is not available'}.`);
    if (found) sets.set(canonicalOf(found.valueSet), found.valueSet);
    return found ? canonicalOf(found.valueSet) : canonical;
  };
  for (const object of objectsIn(questionnaire.item)) {
    if (object.answerValueSet) object.answerValueSet = pin(object.answerValueSet);
    if (object.url === `${CORE}questionnaire-unitValueSet`)
      object.valueCanonical = pin(object.valueCanonical);
  }
  logic.flatMap(({ elm }) => elm.valueSets).forEach(pin);
  return {
    questionnaire,
    libraries: logic.map(({ resource }) => resource),
    valueSets: [...sets.values()],
    lacks: [...lacks],
  };
}

/** Adds what the policies' questions make to the folder's own content, and gives the Questionnaires. */
function addGenerated(
  sources: Sources,
  policies: readonly Policy[],
  folder: string,
  base: string | undefined,
  problems: FileProblem[],
): Source<Questionnaire>[] {
  return policies
    .filter(({ questions }) => questions)
    .flatMap((policy) => {
      const where = placeOfPolicy(folder, policy);
      const place = { file: where.file, at: (_text: string, cause: string) => ({ ...where, cause }) };
      const { questionnaire, valueSets, cql } = generateForm(policy, base);
      const other = sources.Questionnaire.find(({ resource }) => resource.url === questionnaire.url);
      if (other) {
        problems.push({
          ...where,
          cause: `its form would be ${questionnaire.url}, which ${other.file} has too; give this policy another "id"`,
        });
        return [];
      }
      const source = { ...place, resource: questionnaire };
      sources.Questionnaire.push(source);
      sources.ValueSet.push(...valueSets.map((resource) => ({ ...place, resource })));
      if (cql) sources.cql.push({ ...place, text: cql });
      return [source];
    });
}

/** Prepares the libraries of the policies' `cql` criteria, and finds those that nothing uses. */
function readRules(
  folder: string,
  policies: readonly Policy[],
  forms: readonly Form[],
  { libraries, valueSets, problems }: FormParts,
): Pick<Forms, 'rules' | 'unused'> {
  const rules: Record<string, RuleLibrary> = {};
  const roots: LinkedLibrary[] = [];
  for (const policy of policies)
    for (const rule of testsOf(policy).filter((test) => test.kind === 'cql')) {
      const prepared = prepareRule(rule, libraries, valueSets);
      if (typeof prepared === 'string')
        problems.push({ ...placeOfPolicy(folder, policy), cause: `cql: ${prepared}` });
      else rules[rule.library] = prepared;
      roots.push(...present([libraryOf(rule, libraries)]));
    }
  const used = new Set([
    ...forms.flatMap((form) => form.libraries),
    ...withNeeds(roots).map(({ resource }) => resource),
  ]);
  const unused = libraries.all
    .filter(({ resource, cql }) => !used.has(resource) && !namesHelpers(cql.name))
    .map(({ file, cql }) => ({ file, cause: `no form and no policy uses the library ${cql.name}` }));
  return { rules, unused };
}

/**
 * Reads `forms/`, and makes the forms of the policies that have questions. A broken library or sub-questionnaire is an error. A missing value set is a warning, as an
 * app may have it.
 */
export async function readForms(
  folder: string,
  settings: FormSettings,
  problems: FileProblem[],
  notes: FileProblem[],
  policies: readonly Policy[] = [],
): Promise<Forms> {
  const sources = readSources(folder, settings.canonical_base, problems);
  const generated = addGenerated(sources, policies, folder, settings.canonical_base, problems);
  const parts = {
    sources,
    libraries: await Libraries.read(sources, settings.canonical_base, problems),
    valueSets: new ValueSets(sources),
    problems,
    notes,
  };
  const valueSets = sources.ValueSet.flatMap(({ resource: { url = '', version }, at }) => {
    const { valueSet, fault } = parts.valueSets.find(`${url}|${version}`) ?? {};
    if (fault) notes.push(at(url, `the ValueSet cannot be expanded: ${fault}`));
    return valueSet ?? [];
  });
  const forms: Form[] = [];
  for (const source of sources.Questionnaire) {
    const form = await build(source, parts);
    forms.push(generated.includes(source) ? { ...form, isGenerated: true } : form);
  }
  const urls = [...forms.flatMap((form) => [form.questionnaire, ...form.libraries]), ...valueSets].map(
    ({ url }) => url,
  );
  const moves = new Map([
    // A form that was made before the plan had a `canonical_base` keeps answering to the URL that it had.
    ...(settings.canonical_base ? generated : []).map(
      ({ resource: { id, url = '' } }) => [`${DEFAULT_BASE}/Questionnaire/${id}`, url] as const,
    ),
    ...readMoves(folder, settings, urls, notes),
  ]);
  return {
    forms,
    valueSets,
    terminology: parts.valueSets.content,
    moves,
    ...readRules(folder, policies, forms, parts),
  };
}

/**
 * What the validator needs to check answers. It takes the last form with a URL as current, so those are
 * repeated at the end.
 */
export function formsContent({ forms, terminology, moves }: Forms): Content {
  const all = forms.map(forValidation);
  return {
    ...terminology,
    moves: [...moves],
    forms: [...all, ...all.filter((form) => pick(all, form.url, (each) => each) === form)],
  };
}
