// Reads the FHIR packages and loose definitions that an operator adds to the built-in rule sets.
import { existsSync, readdirSync, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { SetupError } from '../../platform/errors.js';
import { getOrAdd } from '../../platform/maps.js';
import type { Content } from '../definitions/library.js';
import type { Gap } from '../engine.js';
import { isArchive } from './files.js';
import { pinDefinition } from './pin.js';
import { type Package, readPackage } from './read-package.js';

export type Loaded = Readonly<{
  /** What was named. It replaces built-in content of the same URL. */
  named: readonly Content[];
  /** What the named packages depend on. It only fills gaps, so that a dependency cannot change a release unasked. */
  dependencies: readonly Content[];
  /** The ids of the named packages. */
  ids: readonly string[];
  gaps: readonly Gap[];
}>;

const PACKAGE_ID = /^([a-z][\w.-]*)[#@]([\w.-]+)$/i;
const BUILT_IN = /^hl7\.fhir\.r4\.core#/;
const byVersion = (a: string, b: string): number => a.localeCompare(b, 'en', { numeric: true });

/** Loads FHIR packages from this machine. It never downloads. */
export class PackageLoader {
  private readonly read = new Map<string, Package>();

  constructor(
    private readonly cache = process.env.FHIR_PACKAGE_CACHE || join(homedir(), '.fhir', 'packages'),
  ) {}

  /**
   * @param sources paths, or `name#version` in the package cache; later ones replace earlier ones
   * @param from the folder that relative paths start in
   */
  load(sources: readonly string[], from = '.'): Loaded {
    const named = sources.flatMap((source) => this.expand(source, from)).map((path) => this.package(path));
    const gaps = named.flatMap((found) => found.gaps);
    const isEmpty = ({ path, id, content }: Package): boolean =>
      !id &&
      Object.values(content).every(({ length }) => length === 0) &&
      !named.some((other) => dirname(other.path) === path);
    for (const { path } of named.filter(isEmpty))
      gaps.push({ profile: path, note: 'nothing was loaded from it (subfolders are not read)' });
    const direct = new Map<Package, Package[]>();
    const all = new Set(named);
    for (const found of all) {
      const present = found.dependencies
        .filter((id) => !BUILT_IN.test(id))
        .map((id) => ({ id, dependency: this.find(id, found, all) }));
      const missing = present.filter(({ dependency }) => !dependency).map(({ id }) => id);
      if (missing.length && named.includes(found))
        gaps.push({
          profile: found.id ?? found.path,
          note: `these dependencies were not found: ${missing.join(', ')}`,
        });
      const dependencies = present.flatMap(({ dependency }) => dependency ?? []);
      direct.set(found, dependencies);
      for (const dependency of dependencies) all.add(dependency);
    }
    const loose = new Set(
      named
        .filter(({ id }) => !id)
        .flatMap(({ content }) => [...content.definitions, ...content.valueSets].map(({ url }) => url)),
    );
    const contentOf = (found: Package): Content => pinned(found, direct, loose);
    return {
      named: named.map(contentOf),
      dependencies: [...all]
        .filter((found) => !named.includes(found))
        .reverse()
        .map(contentOf),
      ids: named.flatMap(({ id }) => id ?? []),
      gaps,
    };
  }

  package(path: string): Package {
    return getOrAdd(this.read, resolve(path), () => readPackage(path));
  }

  /** A plain folder stands for the archives in it as well as its JSON files. */
  private expand(source: string, from: string): string[] {
    const path = from === '.' ? source : resolve(from, source);
    if (existsSync(path)) {
      const archives = statSync(path).isDirectory()
        ? readdirSync(path).filter(isArchive).sort(byVersion)
        : [];
      return [...archives.map((name) => join(path, name)), path];
    }
    if (!PACKAGE_ID.test(source)) throw new SetupError(`${path} does not exist`);
    const cached = this.locate(source.replace('@', '#'), []);
    if (!cached) throw new SetupError(`${source} is not in the package cache, ${this.cache}`);
    return [cached];
  }

  private find(id: string, dependant: Package, known: ReadonlySet<Package>): Package | undefined {
    const loaded = [...known].find((candidate) => candidate.id === id);
    const path = loaded?.path ?? this.locate(id, [dirname(dependant.path)]);
    return path === undefined ? undefined : this.package(path);
  }

  /** `1.2.x`, `current` and `latest` take the highest version at hand. */
  private locate(id: string, beside: readonly string[]): string | undefined {
    const [name = '', version = ''] = id.split('#');
    const floating = /^(current|latest|dev)$/.test(version)
      ? ''
      : version.endsWith('.x')
        ? version.slice(0, -1)
        : undefined;
    const fits = (entry: string): boolean => {
      const found = entry.replace(/\.(tgz|tar\.gz)$/i, '').slice(name.length + 1);
      if (!entry.startsWith(`${name}#`) && !entry.startsWith(`${name}-`)) return false;
      return found === version || (floating !== undefined && /^\d/.test(found) && found.startsWith(floating));
    };
    return [...beside, this.cache]
      .filter((folder) => existsSync(folder))
      .flatMap((folder) =>
        readdirSync(folder)
          .filter(fits)
          .sort(byVersion)
          .slice(-1)
          .map((entry) => join(folder, entry)),
      )[0];
  }
}

/** A bare URL in a package means its own artifact, or else that of its nearest dependency. */
function pinned(
  found: Package,
  direct: ReadonlyMap<Package, readonly Package[]>,
  replaced: ReadonlySet<string>,
): Content {
  if (!found.id) return found.content;
  const versions = new Map<string, string>();
  const nearestFirst = new Set([found]);
  for (const source of nearestFirst) {
    for (const { url, version } of [...source.content.definitions, ...source.content.valueSets]) {
      if (version && !versions.has(url) && !replaced.has(url)) versions.set(url, version);
    }
    for (const dependency of direct.get(source) ?? []) nearestFirst.add(dependency);
  }
  const pin = (canonical: string): string =>
    versions.has(canonical) ? `${canonical}|${versions.get(canonical)}` : canonical;
  return {
    ...found.content,
    definitions: found.content.definitions.map((definition) => pinDefinition(definition, pin)),
  };
}
