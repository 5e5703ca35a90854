import type { Library } from '@medplum/fhirtypes';
import { extensionsOf } from '../../fhir/elements.js';
import type { FileProblem } from '../../platform/errors.js';
import { bare } from '../../validation/definitions/definition.js';
import { type Elm, readElm, translate } from './cql.js';
import { type CqlText, type Include, included, modelOf } from './cql-text.js';
import { FHIR_HELPERS, namesHelpers } from './fhir-helpers.js';
import { CQF_LIBRARY, canonicalOf, pick, type Versioned } from './form.js';
import { CQL, canBeGenerated, type Draft, draftLibraries, ELM } from './library-drafts.js';
import type { Place, Sources } from './sources.js';

/** A Library that carries its CQL and its ELM (spec-95, spec-99). */
export type LinkedLibrary = Readonly<{
  resource: Versioned<Library>;
  file: string;
  cql: CqlText;
  elm: Elm;
  /** The version of FHIR that the library uses, if any. */
  model?: string;
  /** Whether the author gave the library a URL. Without one, it matches any URL that ends in its name. */
  hasOwnUrl: boolean;
  needs: LinkedLibrary[];
}>;

/**
 * A library with no URL gets the one that a form cites it by, or else one under `canonical_base` or beside
 * the cited ones.
 */
function urlFor({ resource, cql }: Draft, cited: readonly string[], base: string | undefined): string {
  const urls = cited.map(bare).filter((url) => !base || URL.canParse(url));
  const beside = urls.find((url) => url.includes('/Library/'))?.replace(/[^/]*$/, '') ?? 'urn:cql:';
  return (
    resource.url ??
    urls.find((url) => url.endsWith(`/${cql.name}`)) ??
    (base
      ? `${base}/Library/${resource.id ?? encodeURIComponent(cql.name)}`
      : beside + encodeURIComponent(cql.name))
  );
}

/** The libraries of a plan folder, translated and linked. */
export class Libraries {
  private constructor(
    readonly all: readonly LinkedLibrary[],
    private readonly broken: readonly string[],
  ) {}

  static async read(sources: Sources, base: string | undefined, problems: FileProblem[]): Promise<Libraries> {
    const cited = sources.Questionnaire.flatMap(({ resource }) =>
      extensionsOf(resource, CQF_LIBRARY).map(({ valueCanonical = '' }) => valueCanonical),
    );
    const found = draftLibraries(sources, cited, problems);
    const texts = found.map(({ cql }) => cql);
    const untranslated = found.filter(({ elm }) => !elm);
    const translated = await translate(
      untranslated.map(({ cql }) => cql.text),
      texts,
    );
    const linked = new Map<LinkedLibrary, Draft>();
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
      const content = [
        [CQL, cql.text],
        [ELM, elm.json],
      ].map(([contentType, text = '']) => ({ contentType, data: Buffer.from(text).toString('base64') }));
      linked.set(
        {
          resource: { ...resource, url: urlFor(draft, cited, base), content },
          file: place.file,
          cql,
          elm,
          model: modelOf(cql.text, texts),
          hasOwnUrl: resource.url !== undefined,
          needs: [],
        },
        draft,
      );
    }
    const broken = sources.Library.flatMap(({ resource }) =>
      found.some((draft) => draft.resource === resource) || canBeGenerated(resource)
        ? []
        : (resource.url ?? []),
    );
    const libraries = new Libraries([...linked.keys()], broken);
    for (const [logic, { place }] of linked) libraries.link(logic, place, problems);
    return libraries;
  }

  /**
   * Finds a library by its URL or, as published content often cites one, by a relative reference or its name.
   *
   * @param model the version of FHIR to prefer, where FHIRHelpers is named without one
   */
  find(canonical: string, model?: string): LinkedLibrary | undefined {
    const [url = '', version] = canonical.split('|');
    const [, base, name] = /^(.*\/)?Library\/([^/]+)$/.exec(url) ?? [];
    const isNamed = ({ resource, cql, hasOwnUrl }: LinkedLibrary): boolean =>
      name !== undefined &&
      [resource.id, resource.name, cql.name].includes(name) &&
      (!base || (!hasOwnUrl && (version ?? resource.version) === resource.version));
    return (
      (namesHelpers(canonical) ? this.included({ name: FHIR_HELPERS, version }, model) : undefined) ??
      pick(this.all, canonical, ({ resource }) => resource) ??
      this.all.find(isNamed)
    );
  }

  private included(include: Include, model: string | undefined): LinkedLibrary | undefined {
    const found = included(
      this.all.map(({ cql }) => cql),
      include,
      model,
    );
    return this.all.find(({ cql }) => cql === found);
  }

  /** Whether a library's fault has been reported already. */
  isBroken(canonical: string): boolean {
    return this.broken.includes(bare(canonical));
  }

  private link(logic: LinkedLibrary, place: Place, problems: FileProblem[]): void {
    const { resource, elm, needs } = logic;
    const need = (found: LinkedLibrary | undefined, name: string): void => {
      if (found && found !== logic && !needs.includes(found)) needs.push(found);
      if (!found && elm.errors.length === 0 && !this.isBroken(name))
        problems.push(
          place.at(bare(name), `${logic.cql.name} needs the library ${name}, which is not in the folder`),
        );
    };
    for (const { name, version } of elm.includes)
      need(this.included({ name, version }, logic.model), version ? `${name}|${version}` : name);
    // Real content lists value sets, code systems and model info here too. The CQL says which FHIRHelpers it needs.
    const dependencies = (resource.relatedArtifact ?? []).filter(({ type }) => type === 'depends-on');
    for (const { resource: name = '' } of dependencies)
      if (/(^|\/)Library\//.test(name) && !/model-?info/i.test(name) && !namesHelpers(name))
        need(this.find(name), name);
    const related = [
      ...(resource.relatedArtifact ?? []).filter((each) => !dependencies.includes(each)),
      ...needs.map((other) => ({ type: 'depends-on' as const, resource: canonicalOf(other.resource) })),
    ];
    resource.relatedArtifact = related.length ? related : undefined;
  }
}

/** These libraries and all that they need, each once, whatever cycles they have (oper-12). */
export function withNeeds(roots: readonly LinkedLibrary[]): LinkedLibrary[] {
  const reached = new Set(roots);
  for (const logic of reached) for (const other of logic.needs) reached.add(other);
  return [...reached];
}
