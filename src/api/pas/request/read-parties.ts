import { present } from '../../../fhir/elements.js';
import type { Identity } from '../../../payer/members/identity.js';
import { identityOf } from '../../identity.js';
import type { RequestBundle } from './request-bundle.js';

export function readIdentity(bundle: RequestBundle): Identity {
  const { claim, patient } = bundle;
  const insurance = claim.resource.insurance ?? [];
  return identityOf(
    patient.resource,
    insurance.map(
      ({ coverage }) =>
        bundle.followTo('Coverage', coverage, claim)?.resource ?? {
          identifier: present([coverage?.identifier]),
        },
    ),
  );
}
