import type { CodeableConcept } from '@medplum/fhirtypes';
import { coded } from '../fhir/elements.js';
import { SYSTEM, x12 } from '../fhir/systems.js';
import type { Decision, Reason, ReasonKind } from '../payer/authorizations/authorization.js';

const action = (code: string, text: string): CodeableConcept => ({ ...coded(x12(306), code), text });

export const REVIEW_ACTIONS: Readonly<Record<Decision['outcome'], CodeableConcept>> = {
  approved: action('A1', 'Approved'),
  denied: action('A3', 'Denied'),
  pended: action('A4', 'Pended'),
  modified: action('A6', 'Approved with changes'),
  'not-required': action('NA', 'No authorization needed'),
  cancelled: action('C', 'Cancelled'),
};

const REASON_CODES: Readonly<Record<ReasonKind, string>> = {
  'not-covered': '0M',
  'not-eligible': '0M',
  'not-necessary': '0F',
  'plan-limit': '0L',
  'not-required': '0H',
  'information-needed': '0U',
  duplicate: '0Q',
  review: '0V',
};

export function reasonCode({ kind, text, code }: Reason): CodeableConcept {
  return { ...coded(SYSTEM.reviewReason, code ?? REASON_CODES[kind]), text };
}
