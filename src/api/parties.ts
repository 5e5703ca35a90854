import type { Identifier, Reference } from '@medplum/fhirtypes';
import { present } from '../fhir/elements.js';
import { SYSTEM } from '../fhir/systems.js';
import type { Party } from '../payer/authorizations/request.js';
import type { Services } from './services.js';

const TAX_SYSTEMS: readonly unknown[] = [SYSTEM.ein, SYSTEM.einOid];

export function partyOf(identifiers: readonly Identifier[], name?: string): Party {
  const values = (test: (system: string | undefined) => boolean): string[] =>
    present(identifiers.filter(({ system }) => test(system)).map(({ value }) => value));
  const npis = values((system) => system === SYSTEM.npi);
  return {
    name,
    npis,
    principals: npis,
    tins: values((system) => TAX_SYSTEMS.includes(system)).map((tin) => tin.replace('-', '')),
    otherIds: values((system) => system !== SYSTEM.npi && !TAX_SYSTEMS.includes(system)),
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
