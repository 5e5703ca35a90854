import type { Identifier, Reference, Resource } from '@medplum/fhirtypes';
import type { BundleReader, Located } from '../fhir/bundle-reader.js';
import { canonicalSystem } from '../fhir/code-systems.js';
import { present } from '../fhir/elements.js';
import { onceEach } from '../fhir/once-each.js';
import { SYSTEM } from '../fhir/systems.js';
import type { Caller } from '../payer/access/caller.js';
import type { Party } from '../payer/authorizations/request.js';
import type { CommonDeps } from './http/operation.js';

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
}: Pick<CommonDeps, 'plan' | 'baseUrl'>): Pick<Reference, 'identifier' | 'display'> {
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

type Described = Readonly<{ identifiers: Identifier[]; name?: string }>;

/** Undefined for a resource that is not an organization, a practitioner or a role. */
const describeResource = onceEach(
  (resource: Resource, found: Located, bundle: BundleReader): Described | undefined => {
    switch (resource.resourceType) {
      case 'Organization':
        return { identifiers: resource.identifier ?? [], name: resource.name };
      case 'Practitioner': {
        const [name] = resource.name ?? [];
        return {
          identifiers: resource.identifier ?? [],
          name: name && present([...(name.given ?? []), name.family]).join(' '),
        };
      }
      case 'PractitionerRole': {
        const parts = [resource.practitioner, resource.organization]
          .filter((part) => bundle.follow(part, found)?.resource.resourceType !== 'PractitionerRole')
          .map((part) => describeParty(part, found, bundle));
        return {
          identifiers: parts.flatMap(({ identifiers }) => identifiers),
          name: present(parts.map(({ name }) => name)).join(', ') || undefined,
        };
      }
      default:
        return undefined;
    }
  },
);

/** The identifiers and name behind a reference. A role stands for its practitioner and its organization. */
export function describeParty(
  reference: Reference | undefined,
  from: Located,
  bundle: BundleReader,
): Described {
  const found = bundle.follow(reference, from);
  const described = found && describeResource(found.resource, found, bundle);
  return described ?? { identifiers: present([reference?.identifier]), name: reference?.display };
}

const partyBehind = onceEach(({ identifiers, name }: Described): Party => partyOf(identifiers, name));

export function readParty(reference: Reference | undefined, from: Located, bundle: BundleReader): Party {
  const party = partyBehind(describeParty(reference, from, bundle));
  const role = bundle.followTo('PractitionerRole', reference, from);
  const employers = role ? partyBehind(describeParty(role.resource.organization, role, bundle)).npis : [];
  return employers.length ? { ...party, principals: employers } : party;
}

const MOST_PROVIDER_IDS = 10;

/** The ids by which a provider is looked up in the network and among the exemptions. */
export const standingIds = ({ npis, tins }: Party): string[] =>
  [...npis, ...tins].slice(0, MOST_PROVIDER_IDS).map((id) => id.slice(0, 20));

/** A plan's line of business, as the guides' metric models want it. */
export function businessLine(
  id = '',
  { plan }: Pick<CommonDeps, 'plan'>,
): Readonly<{ text: string }> | undefined {
  const text = plan.settings.plans[id]?.line_of_business;
  return text && { text };
}
