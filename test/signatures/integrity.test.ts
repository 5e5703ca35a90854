import { describe, expect, test } from 'vitest';
import { ecKeys, makeSigner, payloadOf, rsaKeys, SIGNATURE_EXTENSION } from '../support/signing.js';
import { bundle, check, NPI, root, signer, verdict } from './fixtures.js';

const other = root.issue({ name: 'Example Laboratory', keys: ecKeys() });
const stranger = makeSigner({ keys: ecKeys() });
const sender = { ids: [NPI], names: ['Example Laboratory'] };
const withData = (text) => signer.sign(bundle, { signature: { data: btoa(text) } });
const PNG = 'iVBORw0KGgo=';

test('a signed Bundle is verified, and its signer named', async () => {
  expect(await check(signer.sign(bundle))).toStrictEqual({
    status: 'verified',
    whole: true,
    signers: [
      {
        subject: 'CN=Example Clinic',
        issuer: 'CN=Example Root CA',
        fingerprint: expect.stringMatching(/^[0-9A-F:]{95}$/),
        signedAt: '2026-01-05T10:00:00Z',
        covers: 'Bundle',
      },
    ],
  });
});

test.each([bundle, { resourceType: 'QuestionnaireResponse' }, { resourceType: 'Parameters', signature: {} }])(
  'finds no signature in a $resourceType',
  async (resource) =>
    expect(await check(resource)).toStrictEqual({ status: 'unsigned', whole: false, signers: [] }),
);

test.each(['id', 'meta'])('a nested %s is signed', async (key) => {
  const signed = signer.sign(bundle);
  delete signed.entry[0].resource[key];
  expect(await check(signed)).toMatchObject({
    status: 'invalid',
    place: 'signature',
    whole: false,
    signers: [],
  });
});

test.each(['__proto__', 'toJSON', 'constructor', '10'])(
  'a key named %s is signed as any other',
  async (key) => {
    const text = `{"resourceType":"Bundle","9":1,"${key}":{"a":"one"},"entry":[{"9":1,"${key}":"two"}]}`;
    const signed = JSON.stringify(signer.sign(JSON.parse(text)));
    expect(await verdict(JSON.parse(signed))).toBe('verified');
    for (const value of ['"one"', '"two"'])
      expect(await verdict(JSON.parse(signed.replace(value, '"x"')))).toMatch(/does not match/);
  },
);

test('content with no canonical form is invalid', async () => {
  expect(await verdict({ ...signer.sign(bundle), type: '\ud800' })).toMatch(/^invalid.*no canonical form/);
});

test('a payload left in is ignored', async () => {
  const parts = signer.jws(bundle);
  const signed = withData(`${parts.protected}.${payloadOf(bundle)}.${parts.signature}`);
  expect(await verdict(signed)).toBe('verified');
  expect(await verdict({ ...signed, type: 'document' })).toMatch(/does not match/);
});

test('every signature of a JSON serialisation must hold', async () => {
  const general = (...signatures) => verdict(withData(JSON.stringify({ signatures })), { sender });
  const good = signer.jws(bundle);
  expect(await verdict(withData(JSON.stringify(good)))).toBe('verified');
  expect(await general(good, other.jws(bundle))).toBe('verified');
  expect(await general({ ...other.jws(bundle, { x5c: undefined }), header: { x5c: other.x5c } })).toBe(
    'verified',
  );
  expect(await general({ ...good, header: { x5c: other.x5c } })).toMatch(/^invalid.*malformed/);
  expect(await general(good, stranger.jws(bundle))).toMatch(/^untrusted/);
  expect(await general(stranger.jws(bundle), other.jws({}))).toMatch(/^invalid/);
  expect(await general()).toMatch(/^invalid.*no signature/);
  expect(await general(...Array(20).fill(good))).toBe('verified');
  expect(await general(...Array(21).fill(good))).toMatch(/^invalid.*more than 20/);
});

test.each([
  [{ alg: 'none' }, /\(alg\)/],
  [{ alg: 'HS256' }, /\(alg\)/],
  [{ alg: 'ES256' }, /does not suit/],
  [{ crit: ['exp'], exp: 1 }, /\(crit\)/],
  [{ crit: ['b64'], b64: false }, /\(b64\)/],
  [{ b64: false }, /\(b64\)/],
  [{ x5c: undefined }, /no list of certificates/],
  [{ x5c: ['AAAA'] }, /x5c\[0\]/],
  [{ x5c: ['A'.repeat(30_000)] }, /larger than/],
  [{ x5c: Array(7).fill(signer.x5c[0]) }, /more than 6/],
  [{ kid: 'k'.repeat(200_000) }, /longer than/],
  [{ sigT: '2026-01-05T10:00:01Z' }, /sigT/],
  [{ srCms: [{ commId: { id: 'urn:oid:1.2.840.10065.1.12.1.1' } }] }, /srCms/],
])('refuses faulty header %#', async (header, reason) => {
  expect(await check(signer.sign(bundle, { header }))).toMatchObject({
    status: 'invalid',
    reason: expect.stringMatching(reason),
  });
});

test.each([
  { crit: ['sigT', 'srCms'] },
  { sigT: undefined, srCms: undefined },
  { sigT: '2026-01-05T05:00:00-05:00' },
])('accepts the header %j', async (header) =>
  expect(await verdict(signer.sign(bundle, { header }))).toBe('verified'),
);

test.each([
  { type: [{ system: 'urn:iso-astm:E1762-95:2013', code: '1.2.840.10065.1.12.1.1' }] },
  { when: '2026' },
  { who: {} },
  { data: '%%' },
  { data: btoa('plain text') },
  { data: PNG },
  { sigFormat: 'image/png' },
  { targetFormat: 'application/fhir+xml' },
  { targetFormat: 'application/fhir+json;canonicalization=http://hl7.org/fhir/canonicalization/json#static' },
])('refuses a Signature with %j', async (signature) => {
  expect(await verdict(signer.sign(bundle, { signature }))).toMatch(
    new RegExp(`^invalid: .*Signature\\.${Object.keys(signature)[0]}`),
  );
});

test('refuses a short RSA key', async () => {
  expect(await verdict(root.issue({ keys: rsaKeys(1024) }).sign(bundle))).toMatch(
    /^invalid.*fewer than 2048/,
  );
});

describe('a QuestionnaireResponse', () => {
  const response = (item) => ({ resourceType: 'QuestionnaireResponse', status: 'completed', item });
  const answered = { id: 'i', linkId: 'a', answer: [{ valueString: 'yes' }] };
  const image = { url: SIGNATURE_EXTENSION, valueSignature: { data: PNG } };

  test('may be signed twice, and its other extensions are signed', async () => {
    const extension = [{ url: 'https://example.org/x', valueString: 'x' }];
    const signed = other.sign(signer.sign({ ...response([answered]), extension }));
    expect(await check(signed)).toMatchObject({ status: 'verified', whole: true, signers: { length: 2 } });
    signed.extension[0].valueString = 'y';
    expect(await check(signed)).toMatchObject({ status: 'invalid', place: 'extension[1]' });
  });

  test('may have signed items at any depth, which cover only themselves', async () => {
    const item = () => signer.sign(answered);
    const signed = response([
      item(),
      { linkId: 'g', item: [item()] },
      { linkId: 'q', answer: [{ item: [item()] }] },
    ]);
    signed.status = 'amended';
    signed.item[0].id = 'another';
    expect(await check(signed)).toMatchObject({
      status: 'verified',
      whole: false,
      signers: ['item[0]', 'item[1].item[0]', 'item[2].answer[0].item[0]'].map((covers) => ({ covers })),
    });
    signed.item[2].answer[0].item[0].answer[0].valueString = 'no';
    expect(await check(signed)).toMatchObject({
      status: 'invalid',
      place: 'item[2].answer[0].item[0].extension[0]',
    });
  });

  test('takes the worst status of its signatures', async () => {
    expect(await check(signer.sign(response([stranger.sign(answered)])))).toMatchObject({
      status: 'untrusted',
      place: 'item[0].extension[0]',
    });
  });

  test('gains nothing from an image', async () => {
    expect(await check({ ...response([answered]), extension: [image] })).toMatchObject({
      status: 'electronic',
    });
    expect(await check({ ...response([signer.sign(answered)]), extension: [image] })).toMatchObject({
      status: 'verified',
      whole: false,
    });
  });

  test('nested without end is invalid', async () => {
    let item = [];
    for (let depth = 0; depth < 50_000; depth++) item = [{ item }];
    expect(await verdict(response(item))).toMatch(/^invalid/);
  });
});
