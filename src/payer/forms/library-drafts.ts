import { dirname, join } from 'node:path';
import type { Library } from '@medplum/fhirtypes';
import { coded } from '../../fhir/elements.js';
import { hl7 } from '../../fhir/systems.js';
import type { FileProblem } from '../../platform/errors.js';
import { type CqlText, DEFAULT_MODEL, declaredIn, includesIn, modelIn, modelOf } from './cql-text.js';
import { FHIR_HELPERS, generateHelpers, namesHelpers } from './fhir-helpers.js';
import { MODELS } from './model-info.js';
import { hashOf, type Place, type Source, type Sources } from './sources.js';

export const CQL = 'text/cql';
export const ELM = 'application/elm+json';

/** A Library with its CQL, before it is translated and linked. */
export type Draft = Readonly<{
  place: Place;
  resource: Library & { version: string };
  cql: CqlText;
  cqlFile?: string;
  elm?: string;
}>;

type CqlFile = Readonly<{ place: Place; cql: CqlText }>;

/** Whether a Library is a FHIRHelpers that can be generated, and so needs no CQL of its own. */
export const canBeGenerated = ({ name = '', version }: Draft['resource']): boolean =>
  namesHelpers(name) && MODELS.includes(version);

function contentOf({ content = [] }: Library, type: string): string | undefined {
  const data = content.find(({ contentType, data }) => contentType === type && data)?.data;
  return data && Buffer.from(data, 'base64').toString();
}

/** How many trailing segments two paths have in common. */
function sharedEnd(link: string, file: string): number {
  const [named = [], own = []] = [link, file].map((path) =>
    path.toLowerCase().replaceAll('%20', ' ').split(/[\\/]/).reverse(),
  );
  const differs = named.findIndex((step, index) => step !== own[index]);
  return differs < 0 ? named.length : differs;
}

/**
 * The files that `content.url` may name. The URL often points into the author's own tree, so the files that share
 * the longest path suffix with it are taken.
 */
function linkedFiles({ resource, file }: Source<Library>, files: readonly CqlFile[]): CqlFile[] {
  const paths = (resource.content ?? []).flatMap(({ url }) => (url ? join(dirname(file), url) : []));
  const closeness = ({ place }: CqlFile): number =>
    Math.max(0, ...paths.map((path) => sharedEnd(path, place.file)));
  const closest = Math.max(1, ...files.map(closeness));
  return files.filter((each) => closeness(each) === closest);
}

function draftFromLibrary(
  source: Source<Library>,
  files: readonly CqlFile[],
  problems: FileProblem[],
): Draft | undefined {
  const { resource, ...place } = source;
  const text = contentOf(resource, CQL);
  if (text)
    return {
      place,
      resource,
      cql: { name: resource.name ?? '', ...declaredIn(text), text },
      elm: contentOf(resource, ELM),
    };
  const linked = linkedFiles(source, files);
  const isClear = new Set(linked.map(({ cql }) => cql.text)).size === 1;
  const fitting = isClear ? linked : files.filter(({ cql }) => cql.name === resource.name);
  const file = fitting.find(({ cql }) => cql.version === resource.version) ?? fitting[0];
  if (file) return { place, resource, cql: file.cql, cqlFile: file.place.file };
  if (!canBeGenerated(resource))
    problems.push(
      place.at(
        '"content"',
        linked.length
          ? `content.url could name ${linked.map((each) => each.place.file).join(' or ')}; give more of the path`
          : `the Library has no CQL: put it in content.data, in the .cql file that content.url names, or in one that begins with "library ${resource.name}"`,
      ),
    );
  return undefined;
}

function draftFromCql({ place, cql }: CqlFile): Draft {
  const { name, version = hashOf(cql.text).slice(0, 8) } = cql;
  return {
    place,
    cql,
    cqlFile: place.file,
    resource: {
      resourceType: 'Library',
      version,
      name,
      status: 'active',
      type: coded(hl7('library-type'), 'logic-library'),
    },
  };
}

/** The versions of FHIRHelpers that the CQL includes or a form cites, and the folder lacks. */
function missingHelpers(texts: readonly CqlText[], cited: readonly string[]): string[] {
  const own = texts.filter(({ name }) => name === FHIR_HELPERS);
  const models = texts.flatMap(({ text }) => modelIn(text) ?? []);
  const wanted = [
    ...texts.flatMap(({ text }) =>
      includesIn(text)
        .filter(({ name }) => name === FHIR_HELPERS)
        .map(({ version }) => version ?? modelOf(text, texts) ?? DEFAULT_MODEL),
    ),
    ...cited
      .filter(namesHelpers)
      .flatMap((canonical) => canonical.split('|')[1] ?? (models.length ? models : DEFAULT_MODEL)),
  ];
  return MODELS.filter((model) => wanted.includes(model) && !own.some(({ version }) => version === model));
}

/**
 * Joins each Library to its CQL, makes a Library of each `.cql` file that has none, and adds FHIRHelpers
 * where it is needed.
 *
 * @param cited the canonicals by which forms name libraries
 */
export function draftLibraries(sources: Sources, cited: readonly string[], problems: FileProblem[]): Draft[] {
  const files = sources.cql.flatMap((place): CqlFile[] => {
    const declared = declaredIn(place.text);
    if (!declared)
      problems.push(place.at('', "expected a first line such as: library HomeOxygen version '1.0.0'"));
    return declared ? [{ place, cql: { ...declared, text: place.text } }] : [];
  });
  const joined = sources.Library.flatMap((source) => draftFromLibrary(source, files, problems) ?? []);
  const own = [
    ...joined,
    ...files.filter(({ cql }) => !joined.some((draft) => draft.cql === cql)).map(draftFromCql),
  ];
  const generated = missingHelpers(
    own.map(({ cql }) => cql),
    cited,
  ).map((model) => {
    const file = `the generated ${FHIR_HELPERS} ${model}`;
    return draftFromCql({
      place: { file, at: (_text, cause) => ({ file, cause }) },
      cql: generateHelpers(model),
    });
  });
  return [...own, ...generated];
}
