import { readFileSync } from 'node:fs';
import type { Questionnaire } from '@medplum/fhirtypes';
import { packagePath } from '../../platform/package-root.js';
import type { CodeList, CodeSet } from '../terminology/codes.js';
import { Catalog } from './catalog.js';
import type { Definition } from './definition.js';

export type Form = Questionnaire & { url: string };

/** One source of conformance material: base R4, a built-in rule set, or a package. */
export type Content = Readonly<{
  definitions?: readonly Definition[];
  valueSets?: readonly CodeSet[];
  codeSystems?: readonly CodeList[];
  forms?: readonly Form[];
  /** The former URLs of forms and value sets. */
  moves?: readonly (readonly [former: string, current: string])[];
  /** Profiles that a guide applies to every resource of their type. */
  globals?: readonly string[];
}>;

/** All that a validator can refer to. Later content replaces earlier content of the same URL. */
export class Library {
  readonly definitions: Catalog<Definition>;
  readonly valueSets: Catalog<CodeSet>;
  readonly codeSystems: Catalog<CodeList>;
  readonly forms: Catalog<Form>;
  readonly globals: readonly string[];

  constructor(contents: readonly Content[], under?: Library) {
    const moves = new Map(contents.flatMap((content) => content.moves ?? []));
    this.definitions = new Catalog(under?.definitions);
    this.valueSets = new Catalog(under?.valueSets, moves);
    this.codeSystems = new Catalog(under?.codeSystems);
    this.forms = new Catalog(under?.forms, moves);
    this.globals = contents.flatMap(({ globals = [] }) => globals);
    for (const { definitions = [], valueSets = [], codeSystems = [], forms = [] } of contents) {
      for (const item of definitions) this.definitions.add(item);
      for (const item of valueSets) this.valueSets.add(item);
      for (const item of codeSystems) this.codeSystems.add(item);
      for (const item of forms) this.forms.add(item);
    }
  }
}

const BASE_R4_FILE = packagePath('dist/r4.json');

let base: Library | undefined;

/** FHIR R4 itself, from the file that the build generates. */
export function baseR4(): Library {
  base ??= new Library([JSON.parse(readFileSync(BASE_R4_FILE, 'utf8'))]);
  return base;
}
