import { createHash, randomBytes, randomUUID } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import {
  attach,
  BYPASS,
  documentBundle,
  downloaded,
  file,
  providerServer,
  said,
  settings,
  submission,
} from '../support/cdex.js';
import { signIn } from '../support/clients.js';
import { pend } from '../support/lifecycle.js';
import { mockServer } from '../support/mock-server.js';
import { faultPaths, note } from '../support/pas.js';
import { sharedPayer } from '../support/payer.js';

const MB = 1024 * 1024;
const hash = (algorithm, bytes, encoding) => createHash(algorithm).update(bytes).digest(encoding);
const pdf = (bytes, more) =>
  file({ contentType: 'application/pdf', data: bytes.toString('base64'), ...more });

const payer = sharedPayer({ files: { 'payer.yaml': settings('') } });
const storedAs = async (response) =>
  (await payer.get(`/admin/attachments/${/as (\S+) and/.exec(said(response))[1]}`)).body.documents;

test.each([1, 10, 30])('%i MB come back byte for byte', async (size) => {
  const bytes = randomBytes(size * MB + 1);
  const [document] = await storedAs(
    await attach(payer, randomUUID(), [
      pdf(bytes, { size: bytes.length, hash: hash('sha1', bytes, 'base64') }),
    ]),
  );
  expect(document).toMatchObject({ size: bytes.length, sha256: hash('sha256', bytes, 'hex') });
  expect((await downloaded(payer, document.url)).body.equals(bytes)).toBe(true);
});

test('a resource is kept as it was written', async () => {
  const written =
    '{ "resourceType":"Observation",\n"status":"final","code":{"text":"Größe \\u0041"},"valueQuantity":{"value":1.50} }';
  const body = JSON.stringify(submission(randomUUID(), [{ resource: 'HERE' }])).replace('"HERE"', written);
  const [document] = await storedAs(await payer.post('/fhir/Claim/$submit-attachment', body));
  expect(String((await downloaded(payer, document.url)).body)).toBe(written);
});

test.each([
  ['text/html', 'x"\r\n.html', 'application/octet-stream', 'x.bin'],
  ['image/svg+xml', '<script>.svg', 'application/octet-stream', 'script.bin'],
  ['application/pdf', '../Résumé.exe', 'application/pdf', 'Resume.pdf'],
])('%s is a download and never a page', async (contentType, title, type, name) => {
  const [document] = await storedAs(
    await attach(payer, randomUUID(), [
      file({ contentType, title, data: btoa('<script>alert(1)</script>') }),
    ]),
  );
  expect((await downloaded(payer, document.url)).headers).toMatchObject({
    'content-type': type,
    'content-disposition': `attachment; filename="${name}"`,
    'x-content-type-options': 'nosniff',
    'content-security-policy': expect.stringContaining('sandbox'),
  });
});

test('a download is audited, and nothing of a document is logged', async () => {
  const [document] = await storedAs(
    await attach(payer, randomUUID(), [pdf(Buffer.from('private'), { title: 'Biopsy' })]),
  );
  await downloaded(payer, document.url);
  const [last] = await payer.sql(
    "select member_id, entity from audit_events where operation = 'admin.readDocument' order by id desc limit 1",
  );
  expect(last).toEqual({ member_id: 'DEMO1001', entity: `Attachment/${document.url.split('/').at(-3)}` });
  expect(payer.logs.join()).not.toMatch(/Biopsy|DEMO1001/);
});

describe('a submission with one bad part stores nothing', () => {
  const SECOND = 'Parameters.parameter[5]';
  const bytes = Buffer.from('A scan');
  test.each([
    ['a wrong size', pdf(bytes, { size: 7 }), `${SECOND}.part[0].resource.content[0].attachment.size`],
    [
      'a wrong hash',
      pdf(bytes, { hash: hash('sha1', 'other', 'base64') }),
      `${SECOND}.part[0].resource.content[0].attachment.hash`,
    ],
    ['no file', file({ title: 'Empty' }), `${SECOND}.part[0].resource.content[0].attachment`],
    [
      'broken base64',
      file({ contentType: 'text/plain', data: 'a*b' }),
      `${SECOND}.part[0].resource.content[0].attachment.data`,
    ],
    [
      'a document about another member',
      {
        ...documentBundle(),
        entry: documentBundle().entry.map((entry) => ({
          ...entry,
          resource: {
            ...entry.resource,
            subject: { identifier: { system: 'http://payer.example.org/member-id', value: 'DEMO1002' } },
          },
        })),
      },
      `${SECOND}.part[0].resource`,
    ],
    ['a line that is not there', { resource: note(), lines: [2] }, SECOND],
    [
      'another subject',
      {
        ...note(),
        subject: { identifier: { system: 'http://payer.example.org/member-id', value: 'DEMO1002' } },
      },
      `${SECOND}.part[0].resource.subject`,
    ],
  ])('%s', async (_name, content, place) => {
    const { reference } = await pend(payer, '2.1', { items: [BYPASS] });
    const before = await payer.count('documents');
    const { status, body } = await attach(payer, reference, [note(), content]);
    expect([status, faultPaths(body)]).toEqual([400, [place]]);
    expect([
      await payer.count('documents'),
      (await payer.get(`/admin/authorizations/${reference}`)).body.version,
    ]).toEqual([before, 1]);
  });

  test('another payer', async () => {
    const response = await attach(payer, 'x', [note()], {
      more: [{ name: 'PayerId', valueIdentifier: { value: 'OTHER' } }],
    });
    expect([response.status, said(response)]).toEqual([400, expect.stringContaining('another payer')]);
  });

  test('too large, and the wrong method', async () => {
    expect((await attach(payer, 'x', [pdf(Buffer.alloc(40 * MB))])).status).toBe(413);
    expect((await payer.get('/fhir/$submit-attachment')).status).toBe(405);
  });
});

describe('a file given by its URL', () => {
  const at = (url) => [file({ contentType: 'text/plain', url })];

  test('is fetched from the partner’s own server, bare or as a Binary', async () => {
    const server = await providerServer();
    server.files['/fhir/Binary/1'] = { body: 'Bare' };
    server.files['/fhir/Binary/2'] = {
      headers: { 'content-type': 'application/fhir+json' },
      body: { resourceType: 'Binary', data: btoa('Wrapped') },
    };
    const provider = await signIn(payer, { fhirBase: server.base });
    const documents = await storedAs(
      await attach(provider, randomUUID(), [...at(`${server.base}/Binary/1`), ...at('Binary/2')]),
    );
    expect(
      await Promise.all(documents.map(async ({ url }) => String((await downloaded(payer, url)).body))),
    ).toEqual(['Bare', 'Wrapped']);
    for (const url of ['http://', '//', 'http://127.0.0.1:99999/'])
      expect((await attach(provider, 'x', at(url))).status).toBe(400);
  });

  test('is fetched from nowhere else, not even by a redirect', async () => {
    const [server, stranger] = [await providerServer(), await mockServer()];
    server.files['/files/moved'] = { status: 302, headers: { location: stranger.url } };
    const provider = await signIn(payer, { endpoints: [`${server.url}/files`] });
    const before = await payer.count('attachments');
    for (const url of [
      stranger.url,
      `${server.url}/files/../secret`,
      `${server.url}/files/moved`,
      'Binary/1',
      'file:///etc/hostname',
    ])
      expect((await attach(provider, randomUUID(), at(url))).status, url).toBe(400);
    expect([
      stranger.requests,
      server.requests.map(({ url }) => url),
      await payer.count('attachments'),
    ]).toEqual([[], ['/files/moved'], before]);
  });

  test('can be sent again when the partner’s server fails', async () => {
    const server = await mockServer(() => ({ status: 503 }));
    const provider = await signIn(payer, { endpoints: [server.url] });
    expect((await attach(provider, 'retry', at(`${server.url}/1`))).status).toBe(502);
    server.answer = () => ({ body: 'Now' });
    expect((await attach(provider, 'retry', at(`${server.url}/1`))).status).toBe(200);
    server.answer = () => ({ status: 404 });
    expect(said(await attach(provider, 'retry', at(`${server.url}/1`)))).toMatch(/already/);
  });
});
