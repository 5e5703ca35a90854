import { builtInContent } from '../../src/profiles/releases.js';
import { bare } from '../../src/validation/definitions/definition.js';
import { Library } from '../../src/validation/definitions/library.js';
import { PackageLoader } from '../../src/validation/packages/loader.js';
import { Validator } from '../../src/validation/validator.js';
import { packageFile, packageFiles, SHARED } from '../support/shared.js';
import { BORROWED, GUIDES } from './guides.js';
import { statedBy } from './stated.js';

/** DTR 2.0.1 depends on CRD `current`, which would mean the newest at hand. Its release has CRD 2.0.1. */
class Loader extends PackageLoader {
  package(path) {
    const found = super.package(path);
    found.dependencies = found.dependencies.map((id) => id.replace(/(?<=davinci-crd#)current$/, '2.0.1'));
    return found;
  }
}

const loader = new Loader(`${SHARED}/ig`);

export const resourcesIn = (id, type) =>
  [...packageFiles(id)].flatMap(([path, resource]) => (path.startsWith(`${type}-`) ? [resource] : []));

const structureIn = (id, canonical) =>
  resourcesIn(id, 'StructureDefinition').find(({ url }) => url === canonical);

/**
 * The two sides of a release. Each has a validator, and `describe(url)`, which gives a definition's type, contexts,
 * modifier flag and layers of rules.
 */
export function sidesOf(release) {
  const ours = { name: 'built-in', ...compiledSide(new Validator(builtInContent(release))) };
  return { release, ours, theirs: officialSide(GUIDES[release], BORROWED[release], ours) };
}

function compiledSide(validator) {
  const { engine } = validator;
  const describe = (url) => {
    const definition = engine.library.definitions.get(url);
    return definition && { ...definition, layers: [engine.rulesOf(definition)] };
  };
  return { validator, engine, library: engine.library, describe, views: new Map() };
}

function officialSide(guides, borrowed, ours) {
  const { named, dependencies } = loader.load(guides.map(({ id }) => packageFile(id)));
  const published = new Library([...dependencies, ...named]);
  // What no package holds, such as X12's value sets, both sides take from ours. The errata must list each.
  const unpublished = (catalog) =>
    ours.library[catalog].own().filter(({ url }) => !published[catalog].get(url));
  const standIns = { definitions: unpublished('definitions'), valueSets: unpublished('valueSets') };
  const validator = new Validator(named, [standIns, ...dependencies]);
  const structures = new Map(
    [...guides, ...borrowed]
      .flatMap(({ id, urls, basesIn }) =>
        resourcesIn(id, 'StructureDefinition')
          .filter(({ url }) => urls?.includes(url) ?? true)
          .map((found) => ({ ...found, ownBase: basesIn && structureIn(basesIn, found.baseDefinition) })),
      )
      .map((found) => [found.url, found]),
  );
  return {
    ...compiledSide(validator),
    name: 'official',
    builtIn: ours,
    standIns,
    structures,
    describe: describer(structures),
  };
}

function describer(structures) {
  const r4 = compiledSide(new Validator([]));
  const known = new Map();
  const describe = (canonical) => {
    const structure = structures.get(bare(canonical));
    if (!structure) return r4.describe(canonical);
    if (!known.has(structure)) known.set(structure, describeStructure(structure, describe));
    return known.get(structure);
  };
  return describe;
}

function describeStructure(structure, describe) {
  const { url, version, type, kind, context, baseDefinition, snapshot, differential, ownBase } = structure;
  const base = () => (ownBase ? describeStructure(ownBase, describe) : describe(baseDefinition));
  const [root] = (snapshot ?? differential).element;
  return {
    url,
    version,
    type,
    kind,
    base: baseDefinition,
    contexts: context,
    modifier: type === 'Extension' && root.id === type && root.isModifier,
    layers: [...(snapshot ? [] : base().layers), statedBy(structure)],
  };
}

/** The URLs of the definitions that both sides have. */
export const sharedUrls = ({ ours, theirs }) =>
  ours.library.definitions
    .own()
    .map(({ url }) => url)
    .filter((url) => theirs.structures.has(url));
