import type { CodeableConcept, Extension } from '@medplum/fhirtypes';
import { canonicalSystem } from './code-systems.js';
import { CORE, SYSTEM } from './systems.js';

type Extensible = Readonly<{ extension?: Extension[] }> | undefined;

export function extensionOf(element: Extensible, url: string): Extension | undefined {
  return element?.extension?.find((extension) => extension.url === url);
}

export function extensionsOf(element: Extensible, url: string): Extension[] {
  return element?.extension?.filter((extension) => extension.url === url) ?? [];
}

/** An element that has no value, and says why. */
export function absent(reason: 'unknown' | 'masked' | 'not-applicable'): { extension: Extension[] } {
  return { extension: [{ url: `${CORE}data-absent-reason`, valueCode: reason }] };
}

export function coded(system: string, code: string, display?: string): CodeableConcept {
  return { coding: [{ system, code, display }] };
}

/** The concept's code in a system under any of its spellings, or in any when none is named. */
export function codeIn(concept: CodeableConcept | undefined, system?: string): string | undefined {
  return concept?.coding?.find(
    (coding) => coding.code && (!system || canonicalSystem(coding.system) === system),
  )?.code;
}

export function present<T>(items: readonly (T | undefined | null | false | '')[]): T[] {
  return items.filter((item): item is T => Boolean(item));
}

/** An ICD-10-CM code as it is compared and stored: in capitals, without its dot. */
export const plainDiagnosis = (code: string): string => code.toUpperCase().replace('.', '');
export const PLAIN_DIAGNOSIS = /^([A-Z]\d|QA)[0-9A-Z]{1,5}$/;

/**
 * Whether a plain code has the shape of an ICD-10-CM code. The letters I and O never follow the first character, and a
 * seventh character is one of a few, in the chapters that use one. The code list itself is not checked.
 */
export const isWellFormedDiagnosis = (code: string): boolean =>
  /^[A-Z]\d[0-9A-HJ-NP-Z]{1,4}$|^QA\d{1,5}$|^[EHMORSTV-Y]\d[0-9A-HJ-NP-Z]{4}[0-9A-HJKMNP-S]$/.test(code) &&
  !/^....[YZ]|^.....[YZ]/.test(code);

/** An ICD-10-CM code as people write it, with its dot. */
export const dottedDiagnosis = (code: string): string => code.replace(/^(...)(.)/, '$1.$2');

export function diagnosisIn(concept: CodeableConcept | undefined): string | undefined {
  const code = codeIn(concept, SYSTEM.icd10cm);
  return code && plainDiagnosis(code);
}

/** The concept's codes, each under our own spelling of its system. */
export function codesOf({ coding = [] }: CodeableConcept): Readonly<{ system: string; code: string }>[] {
  return coding.flatMap(({ system, code }) =>
    system && code ? [{ system: canonicalSystem(system), code }] : [],
  );
}
