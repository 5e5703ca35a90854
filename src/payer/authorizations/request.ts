import type { Answer } from '../../fhir/answers.js';
import { type Day, type DaySpan, latest } from '../../fhir/dates.js';
import type { Expression } from '../../validation/fhirpath.js';
import type { StatedEnrollment } from '../members/coverages.js';
import type { Identity } from '../members/identity.js';
import type { ClinicalRecord } from '../policies/clinical.js';
import type { Code } from '../policies/service-codes.js';

/** An organization or a practitioner, by what identifies it. */
export type Party = Readonly<{
  name?: string;
  npis: readonly string[];
  /** Of `npis`, those in whose name a request is made: the organization's, or else the practitioner's. */
  principals: readonly string[];
  tins: readonly string[];
  otherIds: readonly string[];
}>;

export type RequestedItem = Readonly<{
  sequence: number;
  kind: 'service' | 'device' | 'medication' | 'nutrition';
  /** One list for each thing asked for, holding that thing's code in each system that was sent. */
  services: readonly (readonly Code[])[];
  /** The X12 service type, which an inquiry may search by. */
  category?: Code;
  description?: string;
  start?: Day;
  end?: Day;
  quantity?: number;
  placeOfService?: string;
  /** How a facility bills the item: its revenue code, and its X12 level of care (1337). An order has neither. */
  facility?: Readonly<{ revenue?: string; levelOfCare?: string }>;
  /** ICD-10-CM codes, without dots. */
  diagnoses: readonly string[];
  /** Whether an order gives a reason that is not in ICD-10-CM, or that is not at hand. */
  hasOtherDiagnoses?: boolean;
  /**
   * What else an approval covers, such as the unit and the providers. A change to any of it is a change to the
   * item.
   */
  particulars?: Readonly<Record<string, string | undefined>>;
  /** Set when the item is more than a first request: it extends or renews care that was approved, or appeals a refusal. */
  certification?: 'extension' | 'renewal' | 'appeal' | 'expedited-appeal';
  /** For an appeal, the authorization or reference number that the item cites. */
  cites?: string;
  /** Each provider who is to give the care, by NPIs and TINs. Absent if the requesting provider is. */
  performers?: readonly (readonly string[])[];
  /** The NPIs of whoever ordered the care. */
  ordering?: readonly string[];
  /** The ids of the CRD coverage assertions that the item's order carries. */
  assertions?: readonly string[];
  /** The plan's stored record of one of `assertions`, if it still holds for this service. */
  advised?: Readonly<{ id: string; day: Day; covered: string; authorization?: string }>;
  /** Reasons why no rule may decide this item. */
  concerns: readonly string[];
  cancelled: boolean;
}>;

/** Who orders an item, and who is to give the care. */
export type ItemProviders = Pick<RequestedItem, 'performers' | 'ordering'>;

export type FilledForm = Readonly<{
  questionnaire: string;
  answers: ReadonlyMap<string, readonly Answer[]>;
  digest?: string;
  /** The day on which the form was filled in. */
  authored?: Day;
  /** The sequence numbers of the items that this is for. Empty or absent means all. */
  lines?: readonly number[];
  /** Whether the form came as an attachment, and not inside the request. */
  apart?: boolean;
  signed?: boolean;
}>;

/** A filled form as JSON can hold it. */
export type StoredForm = Omit<FilledForm, 'answers'> & Readonly<{ answers: [string, readonly Answer[]][] }>;

export const toStoredForm = (form: FilledForm): StoredForm => ({ ...form, answers: [...form.answers] });
export const fromStoredForm = (form: StoredForm): FilledForm => ({ ...form, answers: new Map(form.answers) });

/** What `about` is for the clinical records of a request, which count as one piece. */
export const CLINICAL_RECORDS = 'clinical records';

/** A document or a filled form. `about` is its LOINC type, or its questionnaire without the version. */
export type Documentation = Readonly<{
  kind: 'document' | 'form' | 'records';
  about: string;
  digest: string;
  withdrawn: boolean;
  /** The sequence numbers of the items that this is for. Empty or absent means all. */
  lines?: readonly number[];
  /** Whether a digital signature over the document or form was verified. */
  signed?: boolean;
}>;

/** The coverage determination that a completed form claims the plan gave, with the id of its assertion. */
export type ClaimedAssertion = Readonly<{ id: string; covered?: string; authorization?: string }>;

/** What came with a request, for criteria to test. */
export type Evidence = Readonly<{
  /** Oldest first. */
  forms: readonly FilledForm[];
  /** The forms above and every document, including any that the request withdraws. */
  documentation: readonly Documentation[];
  claimed?: readonly ClaimedAssertion[];
  /** The request's diagnoses, with any that no item points to. */
  diagnoses?: readonly string[];
  /** Whether it has a diagnosis that is not in ICD-10-CM. */
  hasOtherDiagnoses?: boolean;
  clinical?: readonly ClinicalRecord[];
  /** The patient and the resources about them, for a policy's CQL. A string says why they cannot be relied on. */
  resources?(): readonly object[] | string;
  /** Runs a policy's FHIRPath on the message that the request came in. A direct request has none. */
  evaluate?(expression: Expression, sequence: number): readonly unknown[];
}>;

/** The provider's own identifiers for a request, and the ids of the others who take part. */
export type Tags = Readonly<{
  urls: readonly string[];
  /** As `system|value`. */
  identifiers: readonly string[];
  /** The trace numbers of its items and the control numbers of its documents, in the same form. */
  traces?: readonly string[];
  /** The authorization and reference numbers that the provider put on the request. */
  numbers: readonly string[];
  /** The sending system's ids. */
  senders: readonly string[];
  /** The NPIs of those who order or render the care. */
  involved: readonly string[];
}>;

/** How an update names the request before it. `stated` is false when only its flags imply that there is one. */
export type Continuation = Pick<Tags, 'urls' | 'identifiers' | 'numbers'> & Readonly<{ stated: boolean }>;

/** A request for authorization, free of any guide's wire form. */
export type AuthorizationRequest = Readonly<{
  patient: Identity;
  enrollment?: StatedEnrollment;
  insurer: Party;
  provider: Party;
  /** Professional, institutional, oral and so on, as HL7's claim-type system has them. */
  claimType: string;
  urgent: boolean;
  items: readonly RequestedItem[];
  evidence: Evidence;
  tags: Tags;
  continues?: Continuation;
  cancelsAll: boolean;
  /** Set when an adaptive form makes the request, with the id under which its coverage information is given. */
  byForm?: Readonly<{ assertionId: string }>;
}>;

export const isAppeal = ({ certification }: RequestedItem): boolean =>
  certification === 'appeal' || certification === 'expedited-appeal';

/** From an item's first day to the last that it states. */
export function spanAsked({ start, end }: Pick<RequestedItem, 'start' | 'end'>, today: Day): DaySpan {
  return { start: start ?? today, end: latest(start ?? today, end ?? '') };
}
