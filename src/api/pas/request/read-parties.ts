import type { Identifier, Reference } from '@medplum/fhirtypes';
import type { Located } from '../../../fhir/bundle-reader.js';
import { present } from '../../../fhir/elements.js';
import { SYSTEM } from '../../../fhir/systems.js';
import type { Party } from '../../../payer/authorizations/request.js';
import type { Identity } from '../../../payer/members/identify.js';
import { identityOf, partyOf } from '../../parties.js';
import type { RequestBundle } from './request-bundle.js';

/** The identifiers and name behind a reference. A role stands for its practitioner and its organization. */
export function describeParty(
  reference: Reference | undefined,
  from: Located,
  bundle: RequestBundle,
): Readonly<{ identifiers: Identifier[]; name?: string }> {
  const found = bundle.follow(reference, from);
  switch (found?.resource.resourceType) {
    case 'Organization':
      return { identifiers: found.resource.identifier ?? [], name: found.resource.name };
    case 'Practitioner': {
      const [name] = found.resource.name ?? [];
      return {
        identifiers: found.resource.identifier ?? [],
        name: name && present([...(name.given ?? []), name.family]).join(' '),
      };
    }
    case 'PractitionerRole': {
      const { practitioner, organization } = found.resource;
      const parts = [practitioner, organization]
        .filter((part) => bundle.follow(part, found)?.resource.resourceType !== 'PractitionerRole')
        .map((part) => describeParty(part, found, bundle));
      return {
        identifiers: parts.flatMap(({ identifiers }) => identifiers),
        name: present(parts.map(({ name }) => name)).join(', ') || undefined,
      };
    }
    default:
      return { identifiers: present([reference?.identifier]), name: reference?.display };
  }
}

export function readParty(reference: Reference | undefined, from: Located, bundle: RequestBundle): Party {
  const { identifiers, name } = describeParty(reference, from, bundle);
  const party = partyOf(identifiers, name);
  const role = bundle.followTo('PractitionerRole', reference, from);
  const employers = role
    ? describeParty(role.resource.organization, role, bundle).identifiers.filter(
        ({ system }) => system === SYSTEM.npi,
      )
    : [];
  return employers.length ? { ...party, principals: present(employers.map(({ value }) => value)) } : party;
}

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
