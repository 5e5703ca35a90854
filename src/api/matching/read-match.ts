// What HRex's and PDex's member matches share: reading a member's resources, and writing the member's identifier.

import type {
  Consent,
  Coverage,
  ParametersParameter,
  Patient,
  Reference,
  Resource,
} from '@medplum/fhirtypes';
import { present } from '../../fhir/elements.js';
import { hl7 } from '../../fhir/systems.js';
import type { Party } from '../../payer/authorizations/request.js';
import type { MatchCriteria } from '../../payer/members/match.js';
import type { ConsentTerms } from '../../payer/sharing/consent.js';
import type { MatchRequest } from '../../payer/use-cases/match.js';
import { CONSENT_POLICY } from '../../profiles/hrex/urls.js';
import { isWithdrawal } from '../../profiles/match-messages.js';
import { identityOf, truncate } from '../identity.js';
import { partyOf } from '../parties.js';

/** Names are limited, since each extra name is another guess within one request. */
const MOST_NAMES = 5;

/** One member's resources. Their patient references are never followed: MemberPatient is taken to be the patient. */
export type MemberParts = Readonly<{
  patient?: Patient;
  coverage?: Coverage;
  coverageToLink?: Coverage;
  consent?: Consent;
}>;

export function partsOf(parameters: readonly ParametersParameter[] = []): MemberParts {
  const named = <T extends Resource>(name: string, type: T['resourceType']): T | undefined => {
    const resource = parameters.find((parameter) => parameter.name === name)?.resource;
    return resource?.resourceType === type ? (resource as T) : undefined;
  };
  return {
    patient: named('MemberPatient', 'Patient'),
    coverage: named('CoverageToMatch', 'Coverage'),
    coverageToLink: named('CoverageToLink', 'Coverage'),
    consent: named('Consent', 'Consent'),
  };
}

function readCriteria({ patient = { resourceType: 'Patient' }, coverage }: MemberParts): MatchCriteria {
  const identity = identityOf(patient, present([coverage]));
  return {
    ...identity,
    names: identity.names.slice(0, MOST_NAMES).map(({ family = '', given, suffix }) => ({
      family: truncate(family),
      given: given.slice(0, MOST_NAMES).map(truncate),
      suffix,
    })),
  };
}

function party(reference: Reference | undefined, { contained = [] }: Consent): Party {
  const inside = contained.find(({ id }) => `#${id}` === reference?.reference);
  return partyOf(
    present([reference?.identifier, ...(inside && 'identifier' in inside ? [inside.identifier].flat() : [])]),
  );
}

function readTerms(consent: Consent, kind: ConsentTerms['kind']): ConsentTerms {
  const { status, provision = {}, policy = [], performer = [], organization = [] } = consent;
  const actors = (system: string, code: string): Party[] =>
    (provision.actor ?? [])
      .filter(({ role }) =>
        role.coding?.some((coding) => coding.system === hl7(system) && coding.code === code),
      )
      .map(({ reference }) => party(reference, consent));
  const policies = policy.map(({ uri }) => uri);
  const known =
    policies.length > 0 &&
    policies.every((uri) => uri === CONSENT_POLICY.regular || uri === CONSENT_POLICY.sensitive);
  const withdraws = isWithdrawal({ ...consent });
  return {
    kind,
    valid:
      status === 'active' &&
      !withdraws &&
      (kind === 'attestation' || (known && Boolean(provision.period?.start && provision.period.end))),
    withdraws,
    // HRex 1.0.0 allows both policies at once, and the narrower one holds.
    sensitive: !policies.includes(CONSENT_POLICY.regular),
    start: provision.period?.start ?? consent.dateTime,
    end: provision.period?.end,
    disclosers: actors('provenance-participant-type', 'performer'),
    recipients:
      kind === 'consent'
        ? actors('v3-ParticipationType', 'IRCP')
        : [...performer, ...organization].map((reference) => party(reference, consent)),
  };
}

/** @param consentIsValid false for a Consent that broke its profile, which is then not read at all */
export function readMatch(
  parts: MemberParts,
  kind: ConsentTerms['kind'],
  consentIsValid = true,
): MatchRequest {
  const { consent, coverageToLink } = parts;
  const unsound: ConsentTerms = { kind, valid: false, sensitive: false, disclosers: [], recipients: [] };
  return {
    sought: readCriteria(parts),
    terms: consentIsValid ? consent && readTerms(consent, kind) : unsound,
    sent: { consent, coverageToLink },
  };
}
