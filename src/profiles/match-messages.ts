import { dayIn, lastDay } from '../fhir/dates.js';
import { type JsonObject, objectOf, objectsOf, textOf, valuesAt } from '../fhir/json.js';
import type { Check, Finding } from '../validation/run.js';
import { patientReferences } from './hrex/patient-references.js';
import { hrex } from './hrex/urls.js';
import type { Message } from './message.js';
import { pdex } from './pdex/urls.js';
import { CARD_NUMBER, PARTIES } from './tolerance/common.js';
import { Reads } from './tolerance/reads.js';

const RENAMED: ReadonlyMap<unknown, string> = new Map([
  ['OldCoverage', 'CoverageToMatch'],
  ['NewCoverage', 'CoverageToLink'],
  ['MembersToMatch', 'MemberBundle'],
]);

const formerNames: Check = (node, run) => {
  for (const parameter of node.get('parameter').flatMap((outer) => [outer, ...outer.get('part')])) {
    const { name } = parameter.object;
    if (RENAMED.has(name))
      run.error(
        parameter,
        'slicing',
        `${name} is the name from an earlier draft. Send it as ${RENAMED.get(name)}.`,
      );
  }
};

/**
 * A request seldom names its release, and a match reads nothing in which the releases' Coverages differ, or
 * that they contain.
 */
function isCoverageShape({ node, profile, element = '', rule }: Finding): boolean {
  if (!profile || node.container.type !== 'Coverage') return false;
  if (node.resource.type !== 'Coverage') return true;
  return (
    /^Coverage\.(relationship|identifier)/.test(element) ||
    (rule === 'invariant' && node.type === 'Coverage' && Array.isArray(node.object.identifier))
  );
}

const RESTRICTIONS = ['provision', 'securityLabel', 'class', 'code', 'dataPeriod', 'data'];

const hasHrexPolicy = (uris: readonly unknown[]): boolean =>
  uris.some((uri) => String(uri).includes('davinci-hrex'));

/** Whether a Consent permits no more, or only within restrictions that we cannot apply. */
export const isWithdrawal = (consent: JsonObject): boolean =>
  ['inactive', 'rejected', 'entered-in-error'].includes(textOf(consent.status) ?? '') ||
  valuesAt(consent, 'provision.type').includes('deny') ||
  RESTRICTIONS.some((name) => name in objectOf(consent.provision)) ||
  // An attestation has a purpose too, which restricts nothing.
  (hasHrexPolicy(valuesAt(consent, 'policy.uri')) && 'purpose' in objectOf(consent.provision));

/** Whether a Consent's period is over in every time zone. */
const hasEnded = (consent: JsonObject): boolean =>
  valuesAt(consent, 'provision.period.end').some(
    (end) => typeof end === 'string' && lastDay(end) < dayIn('Etc/GMT+12', new Date()),
  );

/** The profiles allow only a Consent that permits, but a withdrawal must be accepted so that it takes effect. */
const isInWithdrawal = ({ node, profile }: Finding): boolean =>
  profile !== undefined &&
  node.resource.type === 'Consent' &&
  (isWithdrawal(node.resource.object) || hasEnded(node.resource.object));

const names = (body: JsonObject, path: string): readonly unknown[] =>
  valuesAt(objectsOf(body.parameter), path);

/** A match reads who is asked for, and on what terms. The caller's own Coverage (CoverageToLink) is only stored. */
const READS = new Reads({
  Parameters: 'parameter! parameter:CoverageToLink-',
  'Parameters.parameter': 'name! resource! part! part:CoverageToLink- $inv-1',
  Patient: 'identifier name birthDate',
  Coverage: 'identifier subscriberId dependent',
  Identifier: CARD_NUMBER,
  Consent: 'status! scope! category! patient! dateTime performer organization policy* provision*',
  Organization: PARTIES.Organization,
  Practitioner: PARTIES.Practitioner,
});

const MATCH = {
  resourceType: 'Parameters',
  checks: [formerNames, patientReferences],
  refusedWith: 422,
  ignores: (finding: Finding) => isCoverageShape(finding) || isInWithdrawal(finding),
  reads: READS,
} satisfies Partial<Message>;

export const MEMBER_MATCH: Message = {
  ...MATCH,
  name: 'member-match',
  profile: () => hrex('parameters-member-match-in'),
  resembles: (body) => names(body, 'name').includes('MemberPatient'),
};

/** Whether the Consents are a provider's attestations, which have no HRex policy. */
const isAttested = (body: JsonObject): boolean =>
  names(body, 'part.resource.resourceType').includes('Consent') &&
  !hasHrexPolicy(names(body, 'part.resource.policy.uri'));

export const BULK_MATCH: Message = {
  ...MATCH,
  name: 'bulk-member-match',
  releases: ['2.1', '2.2'],
  profile: () => pdex('pdex-parameters-multi-member-match-bundle-in'),
  resembles: (body) => names(body, 'name').includes('MemberBundle') && !isAttested(body),
};

export const PROVIDER_MATCH: Message = {
  ...MATCH,
  name: 'provider-member-match',
  releases: ['2.2'],
  profile: () => pdex('provider-parameters-multi-member-match-bundle-in'),
  resembles: (body) => names(body, 'name').includes('MemberBundle') && isAttested(body),
};
