import type {
  CodeableConcept,
  ExplanationOfBenefit,
  ExplanationOfBenefitItem,
  ExplanationOfBenefitItemAdjudication,
  Extension,
} from '@medplum/fhirtypes';
import { dayIn } from '../../fhir/dates.js';
import { absent, coded, dottedDiagnosis, present } from '../../fhir/elements.js';
import { nonEmpty } from '../../fhir/json.js';
import { hl7, SYSTEM, x12 } from '../../fhir/systems.js';
import {
  type Authorization,
  grantedPeriod,
  grantHeld,
  type Item,
  itemNumber,
  statusOf,
} from '../../payer/authorizations/authorization.js';
import { coveragesOn } from '../../payer/members/coverages.js';
import type { Code } from '../../payer/policies/service-codes.js';
import type { SharedMember } from '../../payer/sharing/links.js';
import { pasExtension } from '../../profiles/pas/urls.js';
import { ADJUDICATION_KINDS, pdex } from '../../profiles/pdex/urls.js';
import { ourPayer } from '../parties.js';
import { REVIEW_ACTIONS, reasonCode } from '../x12.js';

import { coverageId, type Writer } from './write-member.js';

/** PDex 2.0.0, which the CMS rule names, wants the profile URL with its version, and later releases without. */
const PROFILE = pdex('pdex-priorauthorization');

/** PDex spells two code systems otherwise than PAS does. */
const RESPELT: ReadonlyMap<string, string> = new Map([
  [SYSTEM.hcpcs, SYSTEM.hcpcs.replace('http:', 'https:')],
  [x12(1365), 'https://x12.org/codes/service-type-codes'],
]);
const respelt = ({ system, code }: Code): Code => ({ system: RESPELT.get(system) ?? system, code });

const kind = (code: string): CodeableConcept => coded(ADJUDICATION_KINDS, code);

/** The claim adjustment reason for a service that was denied when its authorization was asked for. */
const DENIED_AT_AUTHORIZATION = coded('https://x12.org/codes/claim-adjustment-reason-codes', '39');

/** The profile's slices are closed, so a decision without units or a denial goes with an amount that does not apply. */
function adjudication(id: string, { requested, decision }: Item): ExplanationOfBenefitItemAdjudication {
  const grant = grantHeld(decision);
  const review = present<Extension>([
    { url: pdex('extension-reviewActionCode'), valueCodeableConcept: REVIEW_ACTIONS[decision.outcome] },
    grant && { url: 'number', valueString: itemNumber(id, requested.sequence) },
    'reason' in decision && { url: 'reasonCode', valueCodeableConcept: reasonCode(decision.reason) },
  ]);
  const extension = [{ url: pdex('extension-reviewAction'), extension: review }];
  if (decision.outcome === 'denied')
    return {
      extension,
      category: kind('denialreason'),
      reason: { ...DENIED_AT_AUTHORIZATION, text: decision.reason.text },
    };
  const value = grant && (grant.quantity ?? requested.quantity);
  if (value !== undefined) return { extension, category: kind('allowedunits'), value };
  return {
    extension,
    category: coded(hl7('adjudication'), 'submitted'),
    amount: absent('not-applicable'),
  };
}

const PROCEDURE_SYSTEMS: readonly unknown[] = [SYSTEM.cpt, RESPELT.get(SYSTEM.hcpcs)];

function writeItem(id: string, item: Item, diagnoses: readonly string[]): ExplanationOfBenefitItem {
  const { requested, decision } = item;
  const grant = grantHeld(decision);
  const codes = (grant?.service ? [grant.service] : requested.services.flat()).map(respelt);
  const bound = codes.some(({ system }) => PROCEDURE_SYSTEMS.includes(system));
  const { start, end, category, quantity } = requested;
  return {
    extension: grant
      ? [
          { url: pasExtension('itemPreAuthIssueDate'), valueDate: grant.issued },
          { url: pasExtension('itemPreAuthPeriod'), valuePeriod: { start: grant.start, end: grant.end } },
        ]
      : undefined,
    sequence: requested.sequence,
    diagnosisSequence: nonEmpty(requested.diagnoses.map((code) => diagnoses.indexOf(code) + 1)),
    category: category?.system === x12(1365) ? { coding: [respelt(category)] } : undefined,
    // The profile wants a procedure code, or else `not-applicable`.
    productOrService: {
      coding: [...codes, ...(bound ? [] : [{ system: hl7('data-absent-reason'), code: 'not-applicable' }])],
      text: requested.description,
    },
    servicedPeriod: start || end ? { start, end } : undefined,
    quantity: quantity === undefined ? undefined : { value: quantity },
    adjudication: [adjudication(id, item)],
  };
}

/** An authorization as PDex's PriorAuthorization. */
export function writeAuthorization(
  authorization: Authorization,
  shared: SharedMember,
  writer: Writer,
): ExplanationOfBenefit {
  const { id, items, provider, receivedAt, changedAt } = authorization;
  const status = statusOf(authorization);
  const diagnoses = [...new Set(items.flatMap(({ requested }) => requested.diagnoses))];
  const held = coveragesOn(
    shared.member,
    items[0]?.requested.start ?? dayIn(writer.plan.settings.time_zone, new Date(receivedAt)),
  );
  const coverage = held.find(({ plan }) => plan === items[0]?.plan) ?? held[0];
  const [npi] = provider.principals;
  return {
    resourceType: 'ExplanationOfBenefit',
    id,
    meta: {
      lastUpdated: changedAt,
      profile: writer.release === '2.0' ? [PROFILE, `${PROFILE}|2.0.0`] : [PROFILE],
    },
    identifier: [{ system: `${writer.baseUrl}/identifiers/authorization`, value: id }],
    status: status === 'cancelled' ? 'cancelled' : 'active',
    type: coded(hl7('claim-type'), authorization.claimType),
    use: 'preauthorization',
    patient: { reference: `Patient/${shared.patientId}` },
    created: receivedAt,
    insurer: ourPayer(writer),
    provider: {
      identifier: npi ? { system: SYSTEM.npi, value: npi } : undefined,
      display: provider.name ?? 'The requesting provider',
    },
    priority: coded(hl7('processpriority'), authorization.urgent ? 'stat' : 'normal'),
    outcome: status === 'pended' ? 'queued' : 'complete',
    preAuthRef: [id],
    preAuthRefPeriod: nonEmpty(present([grantedPeriod(authorization)])),
    diagnosis: nonEmpty(
      diagnoses.map((code, index) => ({
        sequence: index + 1,
        diagnosisCodeableConcept: coded(SYSTEM.icd10cm, dottedDiagnosis(code)),
      })),
    ),
    insurance: [
      {
        focal: true,
        coverage: coverage
          ? { reference: `Coverage/${coverageId(shared, coverage)}` }
          : { display: 'No coverage on the day of the service' },
      },
    ],
    item: items.map((item) => writeItem(id, item, diagnoses)),
  };
}
