// The plan's medical policies: which services need authorization and by what criteria, read from YAML and code lists.

import type { Day } from '../../fhir/dates.js';
import type { Expression } from '../../validation/fhirpath.js';
import type { Code, CodeRange } from './service-codes.js';

export type Bounds = Readonly<{ atLeast?: number; atMost?: number; above?: number; below?: number }>;

/** Where a fact stands in the patient's record. A code of ICD-10-CM is a range, as `diagnoses.ts` reads it. */
export type ClinicalSource = Readonly<{
  kind: 'observation' | 'condition' | 'procedure' | 'medication';
  codes: readonly Code[];
  withinDays?: number;
}>;

/** The facts that are numbers. `stay` and `form-age` are in days. */
export type NumberFact = 'age' | 'quantity' | 'stay' | 'form-age';

/** The facts that are tested against a list. */
export type ListedFact =
  | 'place'
  | 'modifier'
  | 'revenue'
  | 'level-of-care'
  | 'gender'
  | 'provider'
  | 'network'
  | 'request'
  | 'line'
  | 'state';

/** What is asked of an answer or a result: that it is one of some values, within bounds, or a day in a span. */
export type Comparison = Readonly<{
  values?: readonly string[];
  bounds: Bounds;
  unit?: string;
  /** `daysAgo` counts back from the service date. */
  days?: Readonly<{ daysAgo: Bounds; from?: Day; to?: Day }>;
}>;

export type CqlRule = Readonly<{ library: string; expression: string }>;

export const ruleKey = ({ library, expression }: CqlRule): string => JSON.stringify([library, expression]);

export type Group = Readonly<
  | { kind: 'any' | 'all' | 'none'; of: readonly Criterion[] }
  | { kind: 'some'; count: number; of: readonly Criterion[] }
>;

export type Test =
  | Readonly<{ kind: 'diagnosis'; codes: readonly string[] }>
  | Readonly<{ kind: NumberFact; bounds: Bounds }>
  | Readonly<{ kind: ListedFact; codes: readonly string[] }>
  | (Comparison & Readonly<{ kind: 'answer'; question: string }>)
  | (Comparison & Readonly<{ kind: 'record'; source: ClinicalSource }>)
  | Readonly<{ kind: 'fhirpath'; evaluate: Expression; unknownElement?: string }>
  | (CqlRule & Readonly<{ kind: 'cql' }>)
  /** Something in a code list that only a person can read. It is never settled. */
  | Readonly<{ kind: 'unread' }>
  | Group;

/** `isNamed` is set when the author gave the name. */
export type Criterion = Readonly<{ name: string; isNamed?: boolean; test: Test }>;

/** The tests of some criteria, without the groups around them. */
export const testsIn = (criteria: readonly Criterion[]): Test[] =>
  criteria.flatMap(({ test }) => ('of' in test ? testsIn(test.of) : [test]));

/** The tests that choose a policy, and those that it decides by. */
export const testsOf = ({ appliesWhen = [], criteria }: Pick<Policy, 'appliesWhen' | 'criteria'>): Test[] =>
  testsIn([...appliesWhen, ...criteria]);

export const questionsIn = (tests: readonly Test[]): string[] =>
  tests.flatMap((test) => (test.kind === 'answer' ? [test.question] : []));

/** The question with which the server ends an adaptive form. */
export const OFFER_ID = 'issue-prior-authorization';

export type Question = Readonly<{
  id: string;
  text: string;
  type: 'number' | 'yes-no' | 'choice' | 'date' | 'text';
  unit?: string;
  options?: readonly Readonly<{ code: string; text: string }>[];
  /** Whether a choice takes several answers. */
  multiple?: boolean;
  /** Whether it must be answered, whatever the other answers are. */
  required?: boolean;
  from?: ClinicalSource;
}>;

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
 * items of one request, those of its items that have one code, or every request of a year.
 */
export type Approve = Readonly<{
  /** With `months`, the most days that so many months can have. */
  days: number;
  months?: number;
  quantity?: number;
  unit?: string;
  per: 'period' | 'request' | 'code' | 'calendar-year' | 'plan-year';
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
  /** Names the policy's form and page. A row of a code list has none. */
  id?: string;
  description?: string;
  /** The file and line that the policy was read from. */
  source: string;
  /** SHA-256 of `content`. */
  hash: string;
  /** What the author wrote, as JSON. */
  content: string;
  /** True for a row of a code list. */
  listed: boolean;
  services: readonly CodeRange[];
  /** True for a policy that holds for the procedure codes which no other names. It has no `services`. */
  unlisted?: boolean;
  /** Absent means every plan. */
  plans?: readonly string[];
  /** Whether it yields to a written policy for every plan, although it has `plans`. */
  isGeneral?: boolean;
  /** What chooses this policy among those for one code. */
  appliesWhen?: readonly Criterion[];
  from?: Day;
  to?: Day;
  stance: 'excluded' | 'no-authorization' | 'authorization';
  reason?: string;
  criteria: readonly Criterion[];
  documents: readonly DocumentType[];
  /** The canonical URL of the form that must be filled. */
  questionnaire?: string;
  /** What the form is made from, unless it is hand-written. */
  questions?: readonly Question[];
  adaptive?: boolean;
  /** Whether the form must come even when the request meets the criteria without it. */
  alwaysForm?: boolean;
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
