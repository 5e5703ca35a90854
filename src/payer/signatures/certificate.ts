import { type KeyObject, X509Certificate } from 'node:crypto';
import { AsnConvert } from '@peculiar/asn1-schema';
import * as asn from '@peculiar/asn1-x509';
import { fromBER } from 'asn1js';

/** A part of a distinguished name or an otherName, typed by its OID; or the `address` of a host, mailbox or URI. */
export type Name = Readonly<{ type: string; value: string }>;

/** What the checks need of an X.509 certificate. Node does the cryptography, but hides most extensions. */
export type Certificate = Readonly<{
  x509: X509Certificate;
  key: KeyObject;
  subject: string;
  issuer: string;
  fingerprint: string;
  notBefore: Date;
  notAfter: Date;
  /** The OID of the algorithm that the issuer signed with. */
  signedWith: string;
  isCa: boolean;
  pathLength: number | undefined;
  keyUsage: readonly string[] | undefined;
  /** The extended key usages, if they are marked critical. */
  purposes: readonly string[] | undefined;
  /** The OIDs of extensions that restrict the certificate in a way that is not checked. */
  unsupported: readonly string[];
  subjectNames: readonly Name[];
  altNames: readonly Name[];
}>;

/** Any policy is acceptable, so a list of policies restricts nothing (RFC 5280, section 6.1.1). */
const UNDERSTOOD = [
  asn.id_ce_basicConstraints,
  asn.id_ce_keyUsage,
  asn.id_ce_extKeyUsage,
  asn.id_ce_subjectAltName,
  asn.id_ce_certificatePolicies,
];

/** Reads one DER certificate, with nothing after it. */
export function readCertificate(der: Buffer): Certificate | undefined {
  try {
    const x509 = new X509Certificate(der);
    return x509.raw.equals(der) ? describe(x509) : undefined;
  } catch {
    return undefined;
  }
}

function describe(x509: X509Certificate): Certificate | undefined {
  const { tbsCertificate: body, signatureAlgorithm } = AsnConvert.parse(x509.raw, asn.Certificate);
  const extensions = [...(body.extensions ?? [])];
  const byId = new Map(extensions.map((extension) => [extension.extnID, extension]));
  if (byId.size < extensions.length) return undefined;
  const read = <T>(id: string, type: new () => T): T | undefined => {
    const extension = byId.get(id);
    return extension && AsnConvert.parse(extension.extnValue, type);
  };
  const constraints = read(asn.id_ce_basicConstraints, asn.BasicConstraints);
  return {
    x509,
    key: x509.publicKey,
    subject: oneLine(x509.subject),
    issuer: oneLine(x509.issuer),
    fingerprint: x509.fingerprint256,
    notBefore: body.validity.notBefore.getTime(),
    notAfter: body.validity.notAfter.getTime(),
    signedWith: signatureAlgorithm.algorithm,
    isCa: constraints?.cA === true,
    pathLength: constraints?.pathLenConstraint,
    keyUsage: read(asn.id_ce_keyUsage, asn.KeyUsage)?.toJSON(),
    purposes: byId.get(asn.id_ce_extKeyUsage)?.critical
      ? [...(read(asn.id_ce_extKeyUsage, asn.ExtendedKeyUsage) ?? [])]
      : undefined,
    unsupported: extensions
      .filter(({ extnID, critical }) =>
        critical ? !UNDERSTOOD.includes(extnID) : extnID === asn.id_ce_nameConstraints,
      )
      .map(({ extnID }) => extnID),
    subjectNames: partsOf(body.subject),
    altNames: [...(read(asn.id_ce_subjectAltName, asn.SubjectAlternativeName) ?? [])].flatMap(altNamesOf),
  };
}

/** Node gives a line for each part, and nothing for an empty name. */
const oneLine = (name: string | undefined): string => (name ?? '').replaceAll('\n', ', ');

const partsOf = (name: asn.Name): Name[] =>
  [...name].flatMap((part) => [...part].map(({ type, value }) => ({ type, value: value.toString() })));

function altNamesOf(name: asn.GeneralName): Name[] {
  if (name.directoryName) return partsOf(name.directoryName);
  if (name.otherName) {
    const { valueBlock } = fromBER(name.otherName.value).result;
    const value = 'value' in valueBlock ? valueBlock.value : undefined;
    return typeof value === 'string' ? [{ type: name.otherName.typeId, value }] : [];
  }
  const value = name.dNSName ?? name.rfc822Name ?? name.uniformResourceIdentifier;
  return value ? [{ type: 'address', value }] : [];
}
