import type { Questionnaire, ValueSet } from '@medplum/fhirtypes';
import { extensionsOf } from '../../fhir/elements.js';
import type { Moves } from '../../fhir/moves.js';
import { CORE } from '../../fhir/systems.js';
import type { FileProblem } from '../../platform/errors.js';
import type { Content } from '../../validation/definitions/library.js';
import { assemble } from './assemble.js';
import { addInlineElm, objectsIn } from './expressions.js';
import { namesHelpers } from './fhir-helpers.js';
import { CQF_LIBRARY, canonicalOf, type Form, pick, type Versioned } from './form.js';
import { Libraries, withNeeds } from './libraries.js';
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

/**
 * Reads `forms/`. A broken library or sub-questionnaire is an error. A missing value set is a warning, as an
 * app may have it.
 */
export async function readForms(
  folder: string,
  settings: FormSettings,
  problems: FileProblem[],
  notes: FileProblem[],
): Promise<Forms> {
  const sources = readSources(folder, settings.canonical_base, problems);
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
  for (const source of sources.Questionnaire) forms.push(await build(source, parts));
  const urls = [...forms.flatMap((form) => [form.questionnaire, ...form.libraries]), ...valueSets].map(
    ({ url }) => url,
  );
  const moves = readMoves(folder, settings, urls, notes);
  return { forms, valueSets, terminology: parts.valueSets.content, moves };
}

/**
 * What the validator needs to check answers. It takes the last form with a URL as current, so those are
 * repeated at the end.
 */
export function formsContent({ forms, terminology, moves }: Forms): Content {
  const all = forms.map(({ questionnaire }) => questionnaire);
  return {
    ...terminology,
    moves: [...moves],
    forms: [...all, ...all.filter((form) => pick(all, form.url, (each) => each) === form)],
  };
}
