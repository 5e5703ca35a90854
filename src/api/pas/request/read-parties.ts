import type { Identifier, Reference } from '@medplum/fhirtypes';
import type { Located } from '../../../fhir/bundle-reader.js';
import { present } from '../../../fhir/elements.js';
import { SYSTEM } from '../../../fhir/systems.js';
import type { Party } from '../../../payer/authorizations/request.js';
import type { Identity } from '../../../payer/members/identify.js';
import { identityOf, partyOf } from '../../parties.js';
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
