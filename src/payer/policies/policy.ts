import type { Day } from '../../fhir/dates.js';
import type { Expression } from '../../validation/fhirpath.js';
import type { CodeRange } from './service-codes.js';

export type Bounds = Readonly<{ atLeast?: number; atMost?: number }>;

export type Test =
  | Readonly<{ kind: 'diagnosis'; codes: readonly string[] }>
  | Readonly<{ kind: 'age' | 'quantity'; bounds: Bounds }>
  | Readonly<{ kind: 'place'; codes: readonly string[] }>
  | Readonly<{ kind: 'answer'; question: string; bounds: Bounds; unit?: string; values?: readonly string[] }>
  | Readonly<{ kind: 'fhirpath'; evaluate: Expression }>
  | Readonly<{ kind: 'any' | 'all' | 'none'; of: readonly Criterion[] }>;

export type Criterion = Readonly<{ name: string; test: Test }>;

export type DocumentType = Readonly<{
  loinc: string;
  name: string;
  /** The X12 755 code for this kind of report. */
  reportType?: string;
  /** A LOINC modifier, such as one for a span of time. */
  modifier?: string;
  /** Whether it must concern the item's diagnoses. */
  aboutDiagnosis?: boolean;
}>;

export type Policy = Readonly<{
  name: string;
  /** The file and line that it was read from. */
  source: string;
  /** SHA-256 of `content`. */
  hash: string;
  /** What the author wrote, as JSON. */
  content: string;
  /** True for a row of a code list. */
  listed: boolean;
  services: readonly CodeRange[];
  /** Absent means every plan. */
  plans?: readonly string[];
  from?: Day;
  to?: Day;
  stance: 'excluded' | 'no-authorization' | 'authorization';
  reason?: string;
  criteria: readonly Criterion[];
  documents: readonly DocumentType[];
  /** The canonical URL of the form that must be filled. */
  questionnaire?: string;
  /** Whether its documents and its form count only under a digital signature. */
  signed?: boolean;
  /** What an ordering clinician is shown. */
  instructions?: string;
  links?: readonly Readonly<{ label: string; url: string }>[];
  /** The UM system that gets what this policy pends. */
  reviewBy?: string;
  /** Absent means that a person decides. */
  approve?: Readonly<{ days: number; quantity?: number }>;
}>;
