// The one table of the other spellings under which senders name a code system or a kind of identifier.
import { isObject, textOf } from './json.js';
import { hl7, SYSTEM, x12 } from './systems.js';

const oid = (last: string): string => `urn:oid:2.16.840.1.113883.${last}`;

/** Each URL is also known with the other of `http` and `https`, in any letter case, and with a final slash. */
const ALIASES: Readonly<Record<string, readonly string[]>> = {
  [SYSTEM.cpt]: [oid('6.12')],
  [SYSTEM.hcpcs]: [
    oid('6.285'),
    oid('6.14'),
    'https://bluebutton.cms.gov/resources/codesystem/hcpcs',
    hl7('HCPCS'),
    hl7('HCPCS-all-codes'),
    hl7('hcpcs-Level-II'),
  ],
  [SYSTEM.cdt]: [oid('6.13'), 'http://ada.org/cdt'],
  [SYSTEM.icd10cm]: [oid('6.90')],
  [SYSTEM.icd10pcs]: [oid('6.4'), 'http://hl7.org/fhir/sid/icd-10-pcs'],
  [SYSTEM.ndc]: [oid('6.69')],
  [SYSTEM.rxnorm]: [oid('6.88')],
  [SYSTEM.snomed]: [oid('6.96')],
  [SYSTEM.loinc]: [oid('6.1')],
  [SYSTEM.ucum]: [oid('6.8')],
  [SYSTEM.placeOfService]: [oid('6.50')],
  [SYSTEM.revenue]: [oid('6.301.3'), 'https://www.nubc.org/revenue-code'],
  [SYSTEM.npi]: [oid('4.6')],
  [SYSTEM.ssn]: [oid('4.1')],
  [SYSTEM.ein]: [SYSTEM.einOid],
  [hl7('data-absent-reason')]: [],
  // The X12 lists that a decision reads.
  [x12(1322)]: [],
  [x12(1338)]: [],
  [x12(1365)]: ['https://x12.org/codes/service-type-codes'],
};

const spelling = (system: string): string => system.toLowerCase().replace(/^https?:|\/$/g, '');

const BY_SPELLING: ReadonlyMap<string, string> = new Map(
  Object.entries(ALIASES).flatMap(([system, others]) =>
    [system, ...others].map((written) => [spelling(written), system] as const),
  ),
);

/** The spelling that our own code uses. A system that we do not know stays as it is. */
export function canonicalSystem<T extends string | undefined>(system: T): T | string {
  if (system === undefined || Object.hasOwn(ALIASES, system)) return system;
  return BY_SPELLING.get(spelling(system)) ?? system;
}

/** The spellings of a system that a value set may use. */
export function spellingsOf(system: string): string[] {
  const canonical = canonicalSystem(system);
  if (!Object.hasOwn(ALIASES, canonical)) return [];
  const swapped = canonical.replace(/^https?/, (scheme) => (scheme === 'http' ? 'https' : 'http'));
  return [canonical, swapped, ...(ALIASES[canonical] ?? [])];
}

export const isKnownSystem = (system: string | undefined): boolean =>
  Object.hasOwn(ALIASES, canonicalSystem(system ?? ''));

/** A copy of some FHIR JSON in which each coding under an alias is followed by the same under our own spelling. */
export function withCanonicalCodings(value: unknown, key?: string): unknown {
  if (isObject(value))
    return Object.fromEntries(
      Object.entries(value).map(([name, child]) => [name, withCanonicalCodings(child, name)]),
    );
  if (!Array.isArray(value)) return value;
  return value.flatMap((item) => {
    const system = key === 'coding' && isObject(item) ? textOf(item.system) : undefined;
    const canonical = canonicalSystem(system);
    return canonical === system ? [withCanonicalCodings(item)] : [item, { ...item, system: canonical }];
  });
}
