import { present } from '../../../fhir/elements.js';
import type { Identity } from '../../../payer/members/identify.js';
import { identityOf } from '../../parties.js';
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
