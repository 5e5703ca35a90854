import * as asn from '@peculiar/asn1-x509';
import { describe, expect, test } from 'vitest';
import { readAnchors } from '../../src/payer/signatures/anchors.js';
import { ecKeys, extension, makeAuthority, makeSigner } from '../support/signing.js';
import { bundle, NPI, root, signer, verdict } from './fixtures.js';

const signedUnder = (authority, options = {}, how = {}) =>
  authority.issue({ keys: ecKeys(), ...options }).sign(bundle, how);
const unknown = (critical) => [extension('1.3.6.1.4.1.32473.1', new asn.BasicConstraints(), critical)];
const purpose = (id) => [extension(asn.id_ce_extKeyUsage, new asn.ExtendedKeyUsage([id]))];

describe('the chain', () => {
  test.each([
    ['is expired', { notAfter: '2026-05-31' }, /^untrusted.*expired at 2026-05-31/],
    ['is not yet valid', { notBefore: '2026-06-02' }, /^untrusted.*not valid before/],
    ['only enciphers', { keyUsage: ['keyEncipherment'] }, /^untrusted.*key usage/],
    ['has nonRepudiation', { keyUsage: ['nonRepudiation'] }, /^verified/],
    ['has no key usage', { keyUsage: null }, /^verified/],
    ['has an unknown critical extension', { extensions: unknown(true) }, /^untrusted.*critical extension/],
    ['has an unknown extension', { extensions: unknown(false) }, /^verified/],
    ['is for servers only', { extensions: purpose(asn.id_kp_serverAuth) }, /^untrusted.*extended key usage/],
    ['is for email', { extensions: purpose(asn.id_kp_emailProtection) }, /^verified/],
    ['is signed with SHA-1', { hash: 'sha1' }, /^untrusted.*weak/],
  ])('of a certificate that %s', async (_, options, expected) => {
    expect(await verdict(signedUnder(root, options))).toMatch(expected);
  });

  test.each([
    ['is sound', {}, /^verified/],
    [
      'is no authority',
      { ca: false, keyUsage: ['keyCertSign'] },
      /^untrusted.*not that of a certificate authority/,
    ],
    ['may not sign certificates', { keyUsage: ['digitalSignature'] }, /^untrusted.*keyCertSign/],
    ['is expired', { notAfter: '2025-01-01' }, /^untrusted.*issuer expired/],
    ['has an unknown critical extension', { extensions: unknown(true) }, /^untrusted.*critical extension/],
  ])('through an issuer that %s', async (_, options, expected) => {
    expect(await verdict(signedUnder(root.intermediate('Issuer', options)))).toMatch(expected);
    const anchor = makeAuthority('Anchor', options);
    expect(await verdict(signedUnder(anchor), { anchors: [anchor] })).toMatch(expected);
  });

  test('keeps to the path length', async () => {
    const last = root.intermediate('Last', { pathLength: 0 });
    expect(await verdict(signedUnder(last))).toBe('verified');
    expect(await verdict(signedUnder(last.intermediate()))).toMatch(/^untrusted.*path length/);
  });

  test('is built in any order, and needs every link', async () => {
    const deep = root.intermediate('Upper').intermediate('Lower').issue({ keys: ecKeys() });
    const [own, lower, upper] = deep.x5c;
    expect(await verdict(deep.sign(bundle, { header: { x5c: [own, upper, lower] } }))).toBe('verified');
    expect(await verdict(deep.sign(bundle, { header: { x5c: [own, upper] } }))).toMatch(/does not lead/);
  });

  test("does not end at a root that only has an anchor's name", async () => {
    const namesake = makeAuthority();
    const issued = namesake.issue({ keys: ecKeys() });
    const x5c = [...issued.x5c, namesake.der.toString('base64')];
    expect(await verdict(issued.sign(bundle, { header: { x5c } }))).toMatch(/^untrusted.*does not lead/);
  });

  test('finds the renewal of an expired anchor', async () => {
    const keys = ecKeys();
    const anchors = [makeAuthority('CA', { keys, notAfter: '2021-01-01' }), makeAuthority('CA', { keys })];
    expect(await verdict(signedUnder(anchors[0]), { anchors })).toBe('verified');
  });

  test('of a self-signed certificate holds only if it is an anchor, which must still name the sender', async () => {
    const own = makeSigner({ keys: ecKeys() });
    const signed = own.sign(bundle);
    expect(await verdict(signed)).toMatch(/^untrusted.*self-signed/);
    expect(await verdict(signed, { anchors: [own] })).toBe('verified');
    expect(await verdict(signed, { anchors: [own], sender: { ids: [NPI], names: [] } })).toMatch(
      /^untrusted.*sender/,
    );
  });

  test('fails without anchors, or without a time', async () => {
    expect(await verdict(signer.sign(bundle), { anchors: [] })).toMatch(/^untrusted/);
    expect(await verdict(signer.sign(bundle), { at: 'never' })).toMatch(/^untrusted/);
  });
});

describe('the signer', () => {
  const sender = { ids: [NPI, '123456789', ''], names: ['example hospital', 'sign.example.org', ''] };

  test.each([
    { npi: NPI },
    { name: `Clinic (NPI:${NPI})` },
    { subject: { '2.5.4.5': NPI } },
    { subject: { '2.5.4.11': 'TIN 12-3456789' } },
    { subject: { '2.5.4.10': 'Example Hospital' } },
    { altNames: [{ dNSName: 'sign.example.org' }] },
    { altNames: [{ uniformResourceIdentifier: `http://hl7.org/fhir/sid/us-npi|${NPI}` }] },
  ])('is the sender by %j', async (options) => {
    expect(await verdict(signedUnder(root, options), { sender })).toBe('verified');
  });

  test.each([
    { npi: '9941339108' },
    { name: `9${NPI}` },
    { name: 'Not Example Hospital' },
    { name: `${NPI}.example.net` },
    { name: `https://example.net/${NPI}` },
    { subject: { '2.5.4.17': '123456789' } },
    { subject: { '2.5.4.7': 'Example Hospital' } },
    { altNames: [{ dNSName: 'sign.example.org.example.net' }] },
    { altNames: [{ rfc822Name: `${NPI}@example.net` }] },
  ])('is not the sender by %j', async (options) => {
    expect(await verdict(signedUnder(root, options), { sender })).toMatch(/^untrusted.*of the sender/);
  });

  test.each([{ npi: NPI }, { name: `Clinic ${NPI}` }])(
    'by %j must have the NPI of Signature.who',
    async (options) => {
      const who = { identifier: { system: 'http://hl7.org/fhir/sid/us-npi', value: '9941339108' } };
      const signed = signedUnder(root, options, { signature: { who } });
      expect(await verdict(signed, { sender })).toMatch(/^untrusted.*NPI.*differs/);
    },
  );

  test('must be Signature.who when no sender is given', async () => {
    const signed = signer.sign(bundle, {
      signature: { who: { reference: 'Organization/1', display: 'Another' } },
    });
    expect(await verdict(signed)).toMatch(/^untrusted.*does not name Signature.who/);
    expect(await verdict(signed, { sender })).toBe('verified');
  });
});

describe('a file of anchors', () => {
  const pem = `\ufeff${root.pem}\nsubject=Example Clinic\n${signer.pem}${root.pem}`.replaceAll('\n', '\r\n');

  test('is PEM as editors leave it, or DER', async () => {
    const both = [{ subject: 'CN=Example Root CA' }, { subject: 'CN=Example Clinic' }];
    expect(await readAnchors(Buffer.from(pem))).toMatchObject(both);
    expect(await readAnchors(Buffer.from(pem, 'utf16le'))).toMatchObject(both);
    expect(await readAnchors(root.der)).toMatchObject([both[0]]);
  });

  test.each([
    ['empty', '', /no certificate/],
    ['cut short', root.pem + signer.pem.slice(0, 200), /Certificate 2 lacks/],
    ['damaged', root.pem.replace('MII', 'AAA'), /Certificate 1 is not/],
    ['holding a key', root.pem + ecKeys().privateKey.export({ type: 'pkcs8', format: 'pem' }), /private key/],
  ])('is refused when %s', async (_, text, problem) => {
    expect(await readAnchors(Buffer.from(text))).toMatch(problem);
  });
});
