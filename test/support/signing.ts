// Certificates and CDex signatures for tests. Nothing here uses the product's code, and keys stay in memory.
import { generateKeyPairSync, type KeyObject, randomBytes, sign, X509Certificate } from 'node:crypto';
import { AsnConvert, OctetString } from '@peculiar/asn1-schema';
import * as asn from '@peculiar/asn1-x509';
import { Utf8String } from 'asn1js';

export const SIGNATURE_EXTENSION = 'http://hl7.org/fhir/StructureDefinition/questionnaireresponse-signature';
const VERIFICATION = '1.2.840.10065.1.12.1.5';
const WHEN = '2026-01-05T10:00:00Z';

type Keys = { publicKey: KeyObject; privateKey: KeyObject };

export type CertificateOptions = {
  npi?: string;
  name?: string;
  notBefore?: Date | string;
  notAfter?: Date | string;
  /** Names as in RFC 5280, such as `digitalSignature`. Null leaves the extension out. */
  keyUsage?: string[] | null;
  ca?: boolean;
  pathLength?: number;
  /** More parts of the subject, by OID. */
  subject?: Record<string, string>;
  altNames?: Partial<asn.GeneralName>[];
  extensions?: asn.Extension[];
  keys?: Keys;
  hash?: 'sha256' | 'sha1';
};

export type SignOptions = {
  /** Replaces parameters of the JWS header. */
  header?: Record<string, unknown>;
  /** Replaces elements of the Signature. */
  signature?: Record<string, unknown>;
};

export const rsaKeys = (modulusLength = 2048): Keys => generateKeyPairSync('rsa', { modulusLength });
export const ecKeys = (): Keys => generateKeyPairSync('ec', { namedCurve: 'P-256' });

export const extension = (extnID: string, value: unknown, critical = true) =>
  new asn.Extension({ extnID, critical, extnValue: new OctetString(AsnConvert.serialize(value)) });

const SIGNED_WITH = {
  'ec sha256': '1.2.840.10045.4.3.2',
  'ec sha1': '1.2.840.10045.4.1',
  'rsa sha256': '1.2.840.113549.1.1.11',
};

function certify(options: CertificateOptions, issuer?) {
  const { npi, name, ca = false, pathLength, hash = 'sha256', keys = ca ? ecKeys() : rsaKeys() } = options;
  const { keyUsage = [ca ? 'keyCertSign' : 'digitalSignature'] } = options;
  const subject = new asn.Name(
    Object.entries({ '2.5.4.3': name, ...options.subject }).map(
      ([type, utf8String]) =>
        new asn.RelativeDistinguishedName([
          new asn.AttributeTypeAndValue({ type, value: new asn.AttributeValue({ utf8String }) }),
        ]),
    ),
  );
  const altNames = [...(options.altNames ?? [])];
  if (npi) {
    const value = new Utf8String({ value: npi }).toBER();
    altNames.push({ otherName: new asn.OtherName({ typeId: '2.16.840.1.113883.4.6', value }) });
  }
  const extensions = [
    extension(
      asn.id_ce_basicConstraints,
      new asn.BasicConstraints({ cA: ca, pathLenConstraint: pathLength }),
    ),
    ...(options.extensions ?? []),
  ];
  if (keyUsage) {
    const flags = keyUsage.reduce((all, usage) => all | asn.KeyUsageFlags[usage], 0);
    extensions.push(extension(asn.id_ce_keyUsage, new asn.KeyUsage(flags)));
  }
  if (altNames.length) {
    const names = new asn.SubjectAlternativeName(altNames.map((one) => new asn.GeneralName(one)));
    extensions.push(extension(asn.id_ce_subjectAltName, names, false));
  }
  const { privateKey } = issuer?.keys ?? keys;
  const algorithm = new asn.AlgorithmIdentifier({
    algorithm: SIGNED_WITH[`${privateKey.asymmetricKeyType} ${hash}`],
  });
  const tbsCertificate = new asn.TBSCertificate({
    version: asn.Version.v3,
    serialNumber: new Uint8Array([1, ...randomBytes(8)]).buffer,
    signature: algorithm,
    issuer: issuer?.subject ?? subject,
    subject,
    validity: new asn.Validity({
      notBefore: new Date(options.notBefore ?? '2020-01-01'),
      notAfter: new Date(options.notAfter ?? '2040-12-31'),
    }),
    subjectPublicKeyInfo: AsnConvert.parse(
      keys.publicKey.export({ type: 'spki', format: 'der' }),
      asn.SubjectPublicKeyInfo,
    ),
    extensions: new asn.Extensions(extensions),
  });
  const signed = sign(hash, Buffer.from(AsnConvert.serialize(tbsCertificate)), privateKey);
  const der = Buffer.from(
    AsnConvert.serialize(
      new asn.Certificate({
        tbsCertificate,
        signatureAlgorithm: algorithm,
        signatureValue: new Uint8Array(signed).buffer,
      }),
    ),
  );
  // The certificate and its issuers, without the root.
  const x5c: string[] = [der.toString('base64'), ...(issuer && !issuer.isRoot ? issuer.x5c : [])];
  return { keys, subject, der, x5c, isRoot: !issuer, pem: new X509Certificate(der).toString() };
}

/** RFC 8785, written apart from the library that the product uses. */
function canonical(value): string {
  if (Array.isArray(value)) return `[${value.map(canonical)}]`;
  if (value === null || typeof value !== 'object') return JSON.stringify(value);
  const keys = Object.keys(value).sort();
  return `{${keys.map((key) => `${JSON.stringify(key)}:${canonical(value[key])}`)}}`;
}

const copyOf = (value) => JSON.parse(JSON.stringify(value));
const base64url = (text: string) => Buffer.from(text).toString('base64url');

/** The JWS payload of a Bundle, a QuestionnaireResponse or one of its items. */
export function payloadOf(element): string {
  const content = copyOf(element);
  delete content.id;
  if (content.resourceType) delete content.meta;
  if (content.resourceType === 'Bundle') delete content.signature;
  else {
    content.extension = content.extension?.filter(({ url }) => url !== SIGNATURE_EXTENSION);
    if (!content.extension?.length) delete content.extension;
  }
  return base64url(canonical(content));
}

/** A signer with a self-signed certificate, unless an issuer is given. */
export function makeSigner(options: CertificateOptions = {}, issuer?) {
  const { npi, name = 'Example Clinic' } = options;
  const { keys, x5c, pem, der } = certify({ ...options, name }, issuer);

  function jws(element, header = {}) {
    const encoded = base64url(
      JSON.stringify({
        alg: keys.privateKey.asymmetricKeyType === 'ec' ? 'ES256' : 'RS256',
        kty: 'RS',
        sigT: WHEN,
        srCms: [{ commId: { id: `urn:oid:${VERIFICATION}` } }],
        x5c,
        ...header,
      }),
    );
    const input = Buffer.from(`${encoded}.${payloadOf(element)}`);
    const signature = sign('sha256', input, { key: keys.privateKey, dsaEncoding: 'ieee-p1363' });
    return { protected: encoded, signature: signature.toString('base64url') };
  }

  /** A signed copy of a Bundle, a QuestionnaireResponse or one of its items. */
  function signed(element, { header, signature: replaced }: SignOptions = {}) {
    const parts = jws(element, header);
    const type = { coding: [{ system: 'http://terminology.hl7.org/CodeSystem/v2-0203', code: 'NPI' }] };
    const signature = {
      type: [{ system: 'urn:iso-astm:E1762-95:2013', code: VERIFICATION, display: 'Verification Signature' }],
      when: WHEN,
      who: npi
        ? { identifier: { type, system: 'http://hl7.org/fhir/sid/us-npi', value: npi }, display: name }
        : { reference: 'https://example.org/fhir/Organization/signer', display: name },
      targetFormat:
        'application/fhir+json;canonicalization=http://hl7.org/fhir/canonicalization/json#document',
      sigFormat: 'application/jose',
      data: btoa(`${parts.protected}..${parts.signature}`),
      ...replaced,
    };
    if (element.resourceType === 'Bundle') return copyOf({ ...element, signature });
    const added = { url: SIGNATURE_EXTENSION, valueSignature: signature };
    return copyOf({ ...element, extension: [...(element.extension ?? []), added] });
  }

  return { pem, der, x5c, jws, sign: signed };
}

/** A root authority, unless an issuer is given. */
export function makeAuthority(name = 'Example Root CA', options: CertificateOptions = {}, issuer?) {
  const own = certify({ ca: true, ...options, name }, issuer);
  return {
    pem: own.pem,
    der: own.der,
    issue: (signer: CertificateOptions = {}) => makeSigner(signer, own),
    intermediate: (name = 'Example Issuing CA', options: CertificateOptions = {}) =>
      makeAuthority(name, options, own),
  };
}
