// The coverage information that a finished adaptive form carries (spec-33).

import type { Extension } from '@medplum/fhirtypes';
import type { Day } from '../../fhir/dates.js';
import { present } from '../../fhir/elements.js';
import { isRefused, type Refused } from '../../payer/access/refused.js';
import type { Authorization, Decision } from '../../payer/authorizations/authorization.js';
import type { FormInUse } from '../../payer/coverage-info/form-in-use.js';
import type { FormDetermination } from '../../payer/coverage-info/form-sessions.js';
import { COVERAGE_INFORMATION } from '../../profiles/crd/urls.js';

export type Determined = FormDetermination & Readonly<{ text: string; number?: string }>;

function ofDecision(decision: Decision): Determined {
  const text =
    'grant' in decision || !('reason' in decision)
      ? 'These answers meet the criteria. Send them with the prior authorization request.'
      : decision.reason.text;
  if (decision.outcome === 'denied') return { covered: 'not-covered', text };
  return {
    covered: 'covered',
    authorization: decision.outcome === 'not-required' ? 'no-auth' : 'auth-needed',
    text,
  };
}

/**
 * @param stored the authorization that the form's order has, or why none could be made
 * @param outdated the number of one that rests on earlier answers, and that the form can no longer change
 */
export function determined(
  decision: Decision,
  stored: Authorization | Refused | undefined,
  outdated?: string,
): Determined {
  const advised = ofDecision(decision);
  const warning = `Authorization ${outdated} rests on earlier answers. Send this form in an update to that request.`;
  if (!stored) return outdated ? { ...advised, text: warning } : advised;
  const fault = isRefused(stored) ? stored : stored.rejection;
  if (isRefused(stored) || fault)
    return { ...advised, text: `${advised.text} It could not be made from this form: ${fault?.text}` };
  const { id, items } = stored;
  const made = items.find((item) => 'grant' in item.decision)?.decision ?? items[0]?.decision ?? decision;
  if (!('grant' in made)) {
    const said = ofDecision(made);
    return { ...said, text: `The request was made, and its reference is ${id}. ${said.text}` };
  }
  const { start, end, quantity } = made.grant;
  const terms = `from ${start} to ${end}${quantity === undefined ? '' : `, for a quantity of ${quantity}`}`;
  const text = present([
    `Authorization ${id} covers this service ${terms}.`,
    'reason' in made && made.reason.text,
  ]).join(' ');
  return { covered: 'covered', authorization: 'satisfied', number: id, text };
}

export function writeDetermination(
  { covered, authorization, text, number }: Determined,
  { id, session }: FormInUse,
  today: Day,
): Extension {
  return {
    url: COVERAGE_INFORMATION,
    extension: present<Extension>([
      { url: 'coverage', valueReference: { reference: session.coverage } },
      { url: 'covered', valueCode: covered },
      authorization && { url: 'pa-needed', valueCode: authorization },
      { url: 'reason', valueCodeableConcept: { text } },
      { url: 'date', valueDate: today },
      { url: 'coverage-assertion-id', valueString: id },
      number && { url: 'satisfied-pa-id', valueString: number },
    ]),
  };
}
