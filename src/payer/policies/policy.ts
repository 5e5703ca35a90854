// The plan's medical policies: which services need authorization and by what criteria, read from YAML and code lists.

import type { Day } from '../../fhir/dates.js';
import type { Expression } from '../../validation/fhirpath.js';
import type { CodeRange } from './service-codes.js';

export type Bounds = Readonly<{ atLeast?: number; atMost?: number }>;

export type Test =
  | Readonly<{ kind: 'diagnosis'; codes: readonly string[] }>
  | Readonly<{ kind: 'age' | 'quantity'; bounds: Bounds }>
  | Readonly<{ kind: 'place'; codes: readonly string[] }>
  | Readonly<{ kind: 'network'; wanted: 'in' | 'out' }>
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
  /** Whether the document must concern the item's diagnoses. */
  aboutDiagnosis?: boolean;
}>;

/**
 * The most that a rule approves without a review. `per` says what shares the quantity: every request of one period, the
 * items of one request, or those of its items that have one code.
 */
export type Approve = Readonly<{
  days: number;
  quantity?: number;
  unit?: string;
  per: 'period' | 'request' | 'code';
}>;

/** A limit of the benefit, over all of a policy's services. A number in `per` is that many rolling days. */
export type BenefitLimit = Readonly<{
  quantity?: number;
  unit?: string;
  /** The longest period, for a limit on each request. */
  days?: number;
  per: 'calendar-year' | 'plan-year' | 'lifetime' | 'request' | number;
}>;

export type Policy = Readonly<{
  name: string;
  /** The file and line that the policy was read from. */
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
  /** Whether the policy's documents and form count only when they are digitally signed. */
  signed?: boolean;
  /** What an ordering clinician is shown. */
  instructions?: string;
  links?: readonly Readonly<{ label: string; url: string }>[];
  /** The UM system that reviews the items which this policy pends. */
  reviewBy?: string;
  /** What is approved when the criteria are met. Absent means that a reviewer decides. */
  approve?: Approve;
  limits?: readonly BenefitLimit[];
  /** Whether a request may overlap an earlier one for the same service without being a duplicate. */
  repeatable?: boolean;
  /** These two replace the settings of `payer.yaml`. */
  recentDenialDays?: number;
  oldestFormDays?: number;
}>;
