import type { Identifier, Reference } from '@medplum/fhirtypes';
import type { BundleReader, Located } from '../fhir/bundle-reader.js';
import { canonicalSystem } from '../fhir/code-systems.js';
import { present } from '../fhir/elements.js';
import { SYSTEM } from '../fhir/systems.js';
import type { Caller } from '../payer/access/caller.js';
import type { Party } from '../payer/authorizations/request.js';
import type { Services } from './services.js';

export function partyOf(identifiers: readonly Identifier[], name?: string): Party {
  const values = (test: (system: string | undefined) => boolean): string[] =>
    present(identifiers.filter(({ system }) => test(canonicalSystem(system))).map(({ value }) => value));
  const npis = values((system) => system === SYSTEM.npi);
  return {
    name,
    npis,
    principals: npis,
    tins: values((system) => system === SYSTEM.ein).map((tin) => tin.replace('-', '')),
    otherIds: values((system) => system !== SYSTEM.npi && system !== SYSTEM.ein),
  };
}

/** The plan, by its identifier, so that nothing has to be fetched to know it. */
export function ourPayer({
  plan,
  baseUrl,
}: Pick<Services, 'plan' | 'baseUrl'>): Pick<Reference, 'identifier' | 'display'> {
  const {
    name,
    npi: [npi],
    tin: [tin],
    payer_id: [id = name],
  } = plan.settings;
  const other = tin
    ? { system: SYSTEM.einOid, value: tin }
    : { system: `${baseUrl}/identifiers/payer`, value: id };
  return { identifier: npi ? { system: SYSTEM.npi, value: npi } : other, display: name };
}

/** The provider that a caller is, when it acts for just one. */
export function onlyNpi({ npis }: Caller): Identifier | undefined {
  return npis !== 'any' && npis.length === 1 ? { system: SYSTEM.npi, value: npis[0] } : undefined;
}

/** The identifiers and name behind a reference. A role stands for its practitioner and its organization. */
export function describeParty(
  reference: Reference | undefined,
  from: Located,
  bundle: BundleReader,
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

export function readParty(reference: Reference | undefined, from: Located, bundle: BundleReader): Party {
  const { identifiers, name } = describeParty(reference, from, bundle);
  const party = partyOf(identifiers, name);
  const role = bundle.followTo('PractitionerRole', reference, from);
  const employers = role
    ? partyOf(describeParty(role.resource.organization, role, bundle).identifiers).npis
    : [];
  return employers.length ? { ...party, principals: employers } : party;
}

/** A plan's line of business, as the guides' metric models want it. */
export function businessLine(
  id = '',
  { plan }: Pick<Services, 'plan'>,
): Readonly<{ text: string }> | undefined {
  const text = plan.settings.plans[id]?.line_of_business;
  return text && { text };
}
