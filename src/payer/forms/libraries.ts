import type { Library } from '@medplum/fhirtypes';
import { coded, extensionsOf } from '../../fhir/elements.js';
import { hl7 } from '../../fhir/systems.js';
import type { FileProblem } from '../../platform/errors.js';
import { type CqlText, declaredIn, type Elm, readElm, translate } from './cql.js';
import { CQF_LIBRARY, canonicalOf, pick, type Versioned } from './form.js';
import { hashOf, type Place, type Sources } from './sources.js';

const CQL = 'text/cql';
const ELM = 'application/elm+json';

/** A Library that carries its CQL and its ELM (spec-95, spec-99). */
export type Logic = Readonly<{ resource: Versioned<Library>; cql: CqlText; elm: Elm; needs: Logic[] }>;

type Draft = Readonly<{
  place: Place;
  resource: Library & { version: string };
  cql: CqlText;
  cqlFile?: string;
  elm?: string;
}>;

function contentOf({ content = [] }: Library, type: string): string | undefined {
  const data = content.find(({ contentType, data }) => contentType === type && data)?.data;
  return data && Buffer.from(data, 'base64').toString();
}

/** Joins each Library to its CQL, and makes a Library of each `.cql` file that has none. */
function drafts(sources: Sources, problems: FileProblem[]): Draft[] {
  const files = sources.cql.flatMap((place) => {
    const declared = declaredIn(place.text);
    if (!declared)
      problems.push(place.at('', "expected a first line such as: library HomeOxygen version '1.0.0'"));
    return declared ? [{ place, cql: { ...declared, text: place.text } }] : [];
  });
  const loose = new Set(files);
  const described = sources.Library.flatMap(({ resource, ...place }): Draft[] => {
    const text = contentOf(resource, CQL);
    if (text)
      return [
        {
          place,
          resource,
          cql: { name: resource.name ?? '', ...declaredIn(text), text },
          elm: contentOf(resource, ELM),
        },
      ];
    const named = files.filter(({ cql }) => cql.name === resource.name);
    const file = named.find(({ cql }) => cql.version === resource.version) ?? named[0];
    if (!file)
      problems.push(
        place.at(
          '"content"',
          `the Library has no CQL: put it in content.data, or in a .cql file that begins with "library ${resource.name}"`,
        ),
      );
    else loose.delete(file);
    return file ? [{ place, resource, cql: file.cql, cqlFile: file.place.file }] : [];
  });
  const made = [...loose].map(({ place, cql }): Draft => {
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
  });
  return [...described, ...made];
}

/** The libraries of a plan folder, translated and linked. */
export class Libraries {
  private constructor(
    readonly all: readonly Logic[],
    private readonly broken: readonly string[],
  ) {}

  static async read(sources: Sources, problems: FileProblem[]): Promise<Libraries> {
    const found = drafts(sources, problems);
    const untranslated = found.filter(({ elm }) => !elm);
    const translated = await translate(
      untranslated.map(({ cql }) => cql.text),
      found.map(({ cql }) => cql),
    );
    // A library without a URL takes the one by which a form names it, or else one beside those.
    const cited = sources.Questionnaire.flatMap(({ resource }) =>
      extensionsOf(resource, CQF_LIBRARY).map(({ valueCanonical = '' }) =>
        valueCanonical.replace(/\|.*/, ''),
      ),
    );
    const base = cited.find((url) => url.includes('/Library/'))?.replace(/[^/]*$/, '') ?? 'urn:cql:';
    const linked = new Map<Logic, Draft>();
    for (const draft of found) {
      const { place, resource, cql, cqlFile } = draft;
      let elm = translated[untranslated.indexOf(draft)];
      try {
        elm ??= readElm(draft.elm ?? '');
      } catch {
        problems.push(place.at(ELM, `the ELM of ${cql.name} is not valid JSON`));
        continue;
      }
      for (const { line, message } of elm.errors)
        problems.push(
          cqlFile
            ? { file: cqlFile, line, cause: message }
            : place.at(CQL, `line ${line} of the CQL of ${cql.name}: ${message}`),
        );
      const url =
        resource.url ??
        cited.find((each) => each.endsWith(`/${cql.name}`)) ??
        base + encodeURIComponent(cql.name);
      const content = [
        [CQL, cql.text],
        [ELM, elm.json],
      ].map(([contentType, text = '']) => ({ contentType, data: Buffer.from(text).toString('base64') }));
      linked.set({ resource: { ...resource, url, content }, cql, elm, needs: [] }, draft);
    }
    const broken = sources.Library.flatMap(({ resource }) =>
      found.some((draft) => draft.resource === resource) ? [] : (resource.url ?? []),
    );
    const libraries = new Libraries([...linked.keys()], broken);
    for (const [logic, { place }] of linked) libraries.link(logic, place, problems);
    return libraries;
  }

  /** By its URL, or as real content often has it, by a relative reference or its name. */
  find(canonical: string): Logic | undefined {
    const name = /^Library\/([^|]+)/.exec(canonical)?.[1];
    return (
      pick(this.all, canonical, ({ resource }) => resource) ??
      this.all.find(({ resource, cql }) => name && [resource.id, resource.name, cql.name].includes(name))
    );
  }

  /** Whether a library's fault has been reported already. */
  isBroken(canonical: string): boolean {
    return this.broken.includes(canonical.replace(/\|.*/, ''));
  }

  private link(logic: Logic, place: Place, problems: FileProblem[]): void {
    const { resource, elm, needs } = logic;
    const need = (found: Logic | undefined, name: string): void => {
      if (found && found !== logic && !needs.includes(found)) needs.push(found);
      if (!found && elm.errors.length === 0 && !this.isBroken(name))
        problems.push(
          place.at(
            name.replace(/\|.*/, ''),
            `${logic.cql.name} needs the library ${name}, which is not in the folder`,
          ),
        );
    };
    for (const { name, version } of elm.includes)
      need(
        this.all.find(({ cql }) => cql.name === name && (!version || cql.version === version)),
        version ? `${name}|${version}` : name,
      );
    // Real content lists value sets, code systems and model info here too.
    const dependencies = (resource.relatedArtifact ?? []).filter(({ type }) => type === 'depends-on');
    for (const { resource: name = '' } of dependencies)
      if (/(^|\/)Library\//.test(name) && !/model-?info/i.test(name)) need(this.find(name), name);
    const related = [
      ...(resource.relatedArtifact ?? []).filter((each) => !dependencies.includes(each)),
      ...needs.map((other) => ({ type: 'depends-on' as const, resource: canonicalOf(other.resource) })),
    ];
    resource.relatedArtifact = related.length ? related : undefined;
  }
}

/** These libraries and all that they need, each once, whatever cycles they have (oper-12). */
export function withNeeds(roots: readonly Logic[]): Logic[] {
  const reached = new Set(roots);
  for (const logic of reached) for (const other of logic.needs) reached.add(other);
  return [...reached];
}
