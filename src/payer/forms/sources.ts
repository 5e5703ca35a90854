import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { CodeSystem, Library, Questionnaire, ValueSet } from '@medplum/fhirtypes';
import { isObject, type JsonObject, listOf, nonEmpty, objectOf, quote } from '../../fhir/json.js';
import type { Pointer } from '../../fhir/json-text.js';
import { JsonError, lineAt, lineFinder, parseJson } from '../../fhir/parse-json.js';
import type { FileProblem } from '../../platform/errors.js';
import { filesUnder } from '../../platform/files-under.js';
import { decodeText } from '../../platform/text.js';
import { Validator } from '../../validation/validator.js';

/** A file of the plan's `forms` folder. `at` places a problem on the line where some text first stands. */
export type Place = Readonly<{ file: string; at(text: string, cause: string): FileProblem }>;

export type Source<T> = Place & Readonly<{ resource: T & { version: string } }>;

export type Sources = Readonly<{
  Questionnaire: Source<Questionnaire>[];
  Library: Source<Library>[];
  ValueSet: Source<ValueSet>[];
  CodeSystem: Source<CodeSystem>[];
  cql: (Place & Readonly<{ text: string }>)[];
}>;

const TYPES = ['Questionnaire', 'Library', 'ValueSet', 'CodeSystem'] as const;
/** The validation rules whose breach makes a resource unreadable as its type. */
const UNREADABLE = ['shape', 'primitive', 'min', 'unknown-element'];

export const hashOf = (value: unknown): string =>
  createHash('sha256').update(JSON.stringify(value)).digest('hex');

function placeIn(file: string, text: string): Place {
  return {
    file,
    at: (wanted, cause) => ({ file, line: lineAt(text, Math.max(0, text.indexOf(wanted))), cause }),
  };
}

function resourcesIn(json: unknown): (readonly [JsonObject, Pointer])[] {
  const { resourceType, entry } = objectOf(json);
  return resourceType === 'Bundle'
    ? listOf(entry).map((each, index) => [objectOf(objectOf(each).resource), ['entry', index, 'resource']])
    : [[objectOf(json), []]];
}

/** Mends what authoring tools leave behind and no meaning depends on: empty elements, and underscores in the id. */
function tidy(resource: JsonObject): JsonObject {
  const prune = (_key: string, value: unknown): unknown => {
    if (Array.isArray(value)) return nonEmpty(value.filter((item) => item !== undefined));
    return isObject(value) && Object.keys(value).every((key) => key === 'id') ? undefined : value;
  };
  const pruned = objectOf(JSON.parse(JSON.stringify(resource), prune));
  return typeof pruned.id === 'string' ? { ...pruned, id: pruned.id.replaceAll('_', '-') } : pruned;
}

/** Gives a resource that lacks a URL one under `base`. A Library gets its URL later, from how forms cite it. */
function withUrl(resource: JsonObject, base: string | undefined): JsonObject {
  const { resourceType, id, url } = resource;
  return base && id && !url && resourceType !== 'Library'
    ? { ...resource, url: `${base}/${resourceType}/${id}` }
    : resource;
}

/**
 * Reads FHIR JSON, alone or in Bundles, and CQL. A resource with no version gets its hash as one, so that it
 * can be pinned.
 *
 * @param base the canonical base for a resource that has no URL
 */
export function readSources(folder: string, base: string | undefined, problems: FileProblem[]): Sources {
  const sources: Sources = { Questionnaire: [], Library: [], ValueSet: [], CodeSystem: [], cql: [] };
  const validator = new Validator([]);
  const known = new Map<string, Readonly<{ hash: string; file: string }>>();
  for (const file of filesUnder(join(folder, 'forms')).filter((name) => !/\.md$/i.test(name))) {
    const text = decodeText(readFileSync(file));
    const place = placeIn(file, text);
    if (/\.cql$/i.test(file)) sources.cql.push({ ...place, text: text.replace(/\r\n?/g, '\n') });
    else if (!/\.json$/i.test(file)) problems.push({ file, cause: 'expected FHIR JSON or a .cql file' });
    else {
      try {
        const lineOf = lineFinder(text);
        for (const [resource, start] of resourcesIn(parseJson(text)))
          add(withUrl(tidy(resource), base), place, (pointer) => lineOf([...start, ...pointer]));
      } catch (error) {
        if (!(error instanceof JsonError)) throw error;
        problems.push({ file, line: error.line, cause: error.message });
      }
    }
  }
  return sources;

  function add(resource: JsonObject, place: Place, lineOf: (pointer: Pointer) => number): void {
    const type = TYPES.find((name) => name === resource.resourceType);
    if (!type) {
      const found = quote(resource.resourceType);
      return void problems.push(place.at(found, `expected one of ${TYPES.join(', ')}, found ${found}`));
    }
    const faults = validator
      .validate(resource, { asReceiver: true })
      .issues.filter(
        ({ severity, rule, path }) =>
          severity === 'error' &&
          (UNREADABLE.includes(rule) ||
            (rule === 'binding' && /^Questionnaire\.item.*\.(type|operator|enableBehavior)$/.test(path))),
      );
    for (const { path, message, pointer } of faults)
      problems.push({ file: place.file, line: lineOf(pointer), cause: `${path}: ${message}` });
    if (!resource.url && type !== 'Library')
      return void problems.push({
        file: place.file,
        line: lineOf([]),
        cause: `the ${type} has no url; give it one, or give it an id and set canonical_base in payer.yaml`,
      });
    const hash = hashOf(resource);
    const versioned = { ...resource, version: resource.version ?? hash.slice(0, 8) };
    const name = `${resource.url ?? resource.name}|${versioned.version}`;
    const other = known.get(name);
    if (other && other.hash !== hash)
      problems.push(place.at(String(resource.url), `${name} is also in ${other.file}, with other content`));
    known.set(name, { hash, file: place.file });
    const isUnusable = faults.some(
      ({ rule }) => rule === 'shape' || rule === 'primitive' || (rule === 'min' && type !== 'Library'),
    );
    if (!other && !isUnusable) (sources[type] as unknown[]).push({ ...place, resource: versioned });
  }
}
