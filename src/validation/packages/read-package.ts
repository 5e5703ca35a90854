import { join } from 'node:path';
import type { Resource } from '@medplum/fhirtypes';
import { isObject, type JsonObject, objectOf, textOf, valuesAt } from '../../fhir/json.js';
import { lineAt } from '../../fhir/parse-json.js';
import { CORE } from '../../fhir/systems.js';
import { describeProblem, messageOf, SetupError } from '../../platform/errors.js';
import { decodeText } from '../../platform/text.js';
import { findShape } from '../base/shapes.js';
import type { Definition } from '../definitions/definition.js';
import type { Content, Form } from '../definitions/library.js';
import { readStructure } from '../definitions/read-structure.js';
import type { Gap } from '../engine.js';
import { type CodeList, type CodeSet, readCodeSystem, readValueSet } from '../terminology/codes.js';
import { readJsonFiles } from './files.js';

export type Package = Readonly<{
  path: string;
  /** `name#version`. Loose files have none. */
  id?: string;
  dependencies: readonly string[];
  content: Required<Omit<Content, 'moves'>>;
  gaps: readonly Gap[];
}>;

function parse(file: string, bytes: Buffer): unknown {
  const text = decodeText(bytes);
  try {
    return JSON.parse(text);
  } catch (error) {
    const position = /position (\d+)/.exec(messageOf(error))?.[1];
    const line = position ? lineAt(text, Number(position)) : undefined;
    throw new SetupError(describeProblem({ file, line, cause: `not valid JSON: ${messageOf(error)}` }));
  }
}

class Collector {
  readonly content = {
    definitions: [] as Definition[],
    valueSets: [] as CodeSet[],
    codeSystems: [] as CodeList[],
    forms: [] as Form[],
    globals: [] as string[],
  };
  readonly gaps: Gap[] = [];

  add(resource: Resource): void {
    const { definitions, valueSets, codeSystems, forms } = this.content;
    if (resource.resourceType === 'ValueSet') valueSets.push(...[readValueSet(resource) ?? []].flat());
    if (resource.resourceType === 'CodeSystem') codeSystems.push(...[readCodeSystem(resource) ?? []].flat());
    if (resource.resourceType === 'Questionnaire' && resource.url)
      forms.push({ ...resource, url: resource.url });
    if (resource.resourceType === 'ImplementationGuide')
      this.content.globals.push(...(resource.global ?? []).map(({ profile }) => profile));
    // A logical model describes no instance that could be sent.
    if (resource.resourceType !== 'StructureDefinition' || resource.kind === 'logical') return;
    if (typeof resource.url !== 'string' || typeof resource.type !== 'string')
      throw new Error('it has no url or no type');
    const unsupported = (note: string): void => void this.gaps.push({ profile: resource.url, note });
    // Hand-written profiles often say specialization, though an R4 type cannot be defined again.
    if (resource.baseDefinition && findShape(resource.type) && resource.url !== CORE + resource.type) {
      definitions.push(readStructure({ ...resource, derivation: 'constraint' }, unsupported));
    } else unsupported('it defines a type, and only profiles of R4 types are applied');
  }
}

/** @throws SetupError when a file is broken */
export function readPackage(path: string): Package {
  const files = readJsonFiles(path);
  const collector = new Collector();
  let manifest: JsonObject = {};
  for (const [name, bytes] of files) {
    const file = join(path, name);
    const json = parse(file, bytes);
    if (name === 'package.json') manifest = objectOf(json);
    if (name === '' && typeof objectOf(json).resourceType !== 'string')
      throw new SetupError(`${file}: not a FHIR resource, as it has no resourceType`);
    const resources = [json, ...valuesAt(json, 'entry.resource')].filter(isObject);
    try {
      for (const resource of resources) collector.add(resource as unknown as Resource);
    } catch (error) {
      throw new SetupError(
        `${file}: not a usable definition: ${messageOf(error)}. "payer-facade validate" on it says more.`,
      );
    }
  }
  // A dependency may be an alias, written alias@npm:name.
  const dependencies = Object.entries(objectOf(manifest.dependencies)).map(
    ([name, version]) => `${name.replace(/^.*@npm:/, '')}#${version}`,
  );
  const name = textOf(manifest.name);
  const { content, gaps } = collector;
  return { path, id: name && `${name}#${manifest.version}`, dependencies, content, gaps };
}
