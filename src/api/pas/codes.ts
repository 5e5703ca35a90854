import { codeIn } from '../../fhir/elements.js';
import type { Decision, Rejection, Status } from '../../payer/authorizations/authorization.js';
import type { Release } from '../../profiles/releases.js';
import { REVIEW_ACTIONS } from '../x12.js';

/** What another party's review action code means. A2 is X12's "certified in part". */
export function outcomesFor(code: string): Decision['outcome'][] {
  const outcomes = Object.keys(REVIEW_ACTIONS) as Decision['outcome'][];
  return outcomes.filter((outcome) => codeIn(REVIEW_ACTIONS[outcome]) === (code === 'A2' ? 'A6' : code));
}

export const TASK_STATUSES = { open: 'requested', answered: 'completed', withdrawn: 'cancelled' } as const;
export const REQUEST_STATUSES = { open: 'active', answered: 'completed', withdrawn: 'revoked' } as const;

/** For each rejection: its X12 901 code, its place in the 278 and in the Claim, and whether resending can help. */
export const REJECTIONS: Readonly<
  Record<Rejection['kind'], Readonly<{ code: string; element: string; path: string; resend: boolean }>>
> = {
  'wrong-insurer': { code: '79', element: '2010A-NM109', path: 'insurer', resend: true },
  'unknown-member': { code: '75', element: '2010C-NM109', path: 'patient', resend: true },
  'ambiguous-member': { code: '76', element: '2010C-NM109', path: 'patient', resend: true },
  'not-eligible': { code: '95', element: '2000F-DTP03', path: 'insurance', resend: false },
  'update-refused': { code: '33', element: '2000E-UM02', path: 'related', resend: false },
};

export const DISPOSITIONS: Readonly<Record<Status, string>> = {
  approved: 'Approved',
  partial: 'Approved in part',
  denied: 'Denied',
  pended: 'Pending',
  'not-required': 'No authorization needed',
  cancelled: 'Cancelled',
  rejected: 'Not processed',
};

/** LOINC's code for "fill in a questionnaire" (ainfo-3). */
export const QUESTIONNAIRE_LOINC = '102089-0';

/** How the releases' responses differ. */
export type Dialect = Readonly<{
  /** A changed service is an `addItem`, and not only an extension of the item. */
  addItem: boolean;
  /** `errorElement` has parts. */
  errorParts: boolean;
  transmissionIdentifiers: boolean;
  /** A response can state the dates of a stay, the reviewer, and what holds for the whole request. */
  stayAndReviewer: boolean;
  requestMayBeAbsent: boolean;
  /** An update carries the Claim before it. */
  priorInBundle: boolean;
  priorRelationship: 'replaces' | 'prior';
  inquiryByIdentifier: boolean;
  inquiryAsParameters: boolean;
  /** The subscription topic says which filter it takes. */
  filterIsNamed: boolean;
  websocket: boolean;
  /** The line number stands on the CommunicationRequest, and not on its payload. */
  lineOnRequest: boolean;
  taskLine: 'paLineNumber' | 'serviceLineNumber';
  questionnaireInput: 'questionnaires-needed' | 'questionnaire-context';
}>;

const V2_0: Dialect = {
  addItem: false,
  errorParts: false,
  transmissionIdentifiers: false,
  stayAndReviewer: false,
  requestMayBeAbsent: false,
  priorInBundle: false,
  priorRelationship: 'replaces',
  inquiryByIdentifier: true,
  inquiryAsParameters: false,
  filterIsNamed: false,
  websocket: true,
  lineOnRequest: false,
  taskLine: 'paLineNumber',
  questionnaireInput: 'questionnaires-needed',
};
const V2_1: Dialect = {
  ...V2_0,
  addItem: true,
  priorInBundle: true,
  priorRelationship: 'prior',
  filterIsNamed: true,
  websocket: false,
  questionnaireInput: 'questionnaire-context',
};
const V2_2: Dialect = {
  ...V2_1,
  errorParts: true,
  transmissionIdentifiers: true,
  stayAndReviewer: true,
  requestMayBeAbsent: true,
  inquiryByIdentifier: false,
  inquiryAsParameters: true,
  lineOnRequest: true,
  taskLine: 'serviceLineNumber',
};

export const DIALECTS: Readonly<Record<Release, Dialect>> = { '2.0': V2_0, '2.1': V2_1, '2.2': V2_2 };
