import { canonicalSystem } from '../../fhir/code-systems.js';
import { type JsonObject, objectOf, textOf, valuesAt } from '../../fhir/json.js';
import { isValidNpi } from '../../fhir/npi.js';
import { SYSTEM } from '../../fhir/systems.js';
import type { Certificate, Name } from './certificate.js';
import { isAnchor } from './chain.js';
import type { Sender, Trust } from './signature.js';

const NPI_OID = '2.16.840.1.113883.4.6';
const NPI_URI =
  /^(?:http:\/\/hl7\.org\/fhir\/sid\/us-npi|urn:oid:2\.16\.840\.1\.113883\.4\.6)[|/#:](\d{10})$/;

/** CN, O and emailAddress. */
const NAMING = ['2.5.4.3', '2.5.4.10', '1.2.840.113549.1.9.1'];
/** CN, O, OU, serialNumber, organizationIdentifier and UID. Not the address: a ZIP+4 code looks like a TIN. */
const IDENTIFYING = [
  '2.5.4.3',
  '2.5.4.10',
  '2.5.4.11',
  '2.5.4.5',
  '2.5.4.97',
  '0.9.2342.19200300.100.1.1',
  NPI_OID,
];

/** Why the certificate does not belong to an accepted signer. Undefined if it does. */
export function identityFault(certificate: Certificate, who: JsonObject, trust: Trust): string | undefined {
  const [carried, claimed] = [npisOf(certificate), npiOf(who)];
  if (claimed && carried.length && !carried.includes(claimed))
    return "The NPI in the signer's certificate differs from the NPI in Signature.who.";
  if (trust.sender)
    return isNamed(certificate, trust.sender)
      ? undefined
      : "The signer's certificate holds no NPI, TIN or name of the sender.";
  return isAnchor(certificate, trust) || isNamed(certificate, claimsOf(who))
    ? undefined
    : "The signer's certificate does not name Signature.who.";
}

function npiOf(who: JsonObject): string | undefined {
  const identifier = objectOf(who.identifier);
  const isOne =
    canonicalSystem(textOf(identifier.system)) === SYSTEM.npi ||
    valuesAt(identifier, 'type.coding.code').includes('NPI');
  return isOne ? textOf(identifier.value) : undefined;
}

const claimsOf = (who: JsonObject): Sender => ({
  ids: [textOf(objectOf(who.identifier).value) ?? ''],
  names: [textOf(who.display) ?? '', textOf(who.reference) ?? ''],
});

function isNamed(certificate: Certificate, sender: Sender): boolean {
  const { subjectNames, altNames } = certificate;
  const ids = new Set(idsOf(certificate));
  const names = new Set(
    [
      ...subjectNames.filter(({ type }) => NAMING.includes(type)),
      ...altNames.filter(({ type }) => NAMING.includes(type) || !isNamePart(type)),
    ].map(({ value }) => plainName(value)),
  );
  ids.delete('');
  names.delete('');
  return (
    sender.ids.some((id) => ids.has(plainId(id))) || sender.names.some((name) => names.has(plainName(name)))
  );
}

const isNamePart = (type: string): boolean => type.startsWith('2.5.4.');

const plainName = (name: string): string => name.normalize('NFC').trim().replace(/\s+/g, ' ').toLowerCase();

/** Drops a label in front of a number, and the hyphen of a TIN. */
const plainId = (id: string): string =>
  id.replace(/^(NPI|TIN|EIN|TAX)-?(?=\d)/i, '').replace(/^(\d\d)-(\d{7})$/, '$1$2');

/** Dots and at signs do not split tokens, since anyone can get a host or a mailbox named after another's number. */
function tokensOf({ type, value }: Name): string[] {
  if (!IDENTIFYING.includes(type)) return [];
  return value
    .split(/[\s,;()]+/)
    .filter((word) => !word.includes('://'))
    .flatMap((word) => word.split(/[:=|#/]/))
    .map(plainId);
}

function idsOf({ subjectNames, altNames }: Certificate): string[] {
  return [
    ...[...subjectNames, ...altNames].flatMap(tokensOf),
    ...altNames
      .filter(({ type }) => !isNamePart(type))
      .map(({ value }) => NPI_URI.exec(value)?.[1] ?? plainId(value)),
  ];
}

/** What is typed or labelled as an NPI, and any other number with an NPI's check digit. */
function npisOf(certificate: Certificate): string[] {
  const declared = [...certificate.subjectNames, ...certificate.altNames].flatMap(({ type, value }) =>
    type === NPI_OID
      ? [value]
      : ((NPI_URI.exec(value) ?? /\bNPI[ :=#-]{0,3}(\d{10})\b/i.exec(value))?.[1] ?? []),
  );
  return [...declared, ...idsOf(certificate).filter(isValidNpi)];
}
