import { patientReferences } from '../../src/profiles/hrex/patient-references.js';
import { hrex } from '../../src/profiles/hrex/urls.js';
import { ADJUDICATION_KINDS, pdex } from '../../src/profiles/pdex/urls.js';
import { example } from '../support/shared.js';
import { faultsIn } from './faults.js';
import { GUIDES } from './guides.js';

export const REQUEST_PROFILES = {
  'Patient/$member-match': hrex('parameters-member-match-in'),
  'Group/$bulk-member-match': pdex('pdex-parameters-multi-member-match-bundle-in'),
  'Group/$provider-member-match': pdex('provider-parameters-multi-member-match-bundle-in'),
};

export const packageOf = (release, guide) => GUIDES[release].find(({ id }) => id.includes(guide)).id;

export const faultsInMatch = (body, side, operation = 'Patient/$member-match') =>
  faultsIn(body, side, {
    profiles: [REQUEST_PROFILES[operation]],
    checks: [patientReferences],
    asReceiver: true,
  });

export const matchRequest = (release) => example(packageOf(release, 'hrex'), 'Parameters-member-match-in');

/** PDex's example of an authorization, with these adjudications on its item. */
export function faultsInAuthorization(release, side, adjudications) {
  const authorization = example(packageOf(release, 'pdex'), 'ExplanationOfBenefit-PDexPriorAuth1');
  authorization.item[0].adjudication = adjudications;
  return faultsIn(authorization, side, { claimedProfiles: true, asReceiver: true });
}

export const units = (code) => ({ category: { coding: [{ system: ADJUDICATION_KINDS, code }] }, value: 2 });

/** No mutation reaches a rule in prose, so the guide's own request stands in. */
export const matchFaults = ({ release, ours }) => faultsInMatch(matchRequest(release), ours);
