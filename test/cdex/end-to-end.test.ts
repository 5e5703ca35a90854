import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { packagePath } from '../../src/platform/package-root.js';
import { cdex } from '../../src/profiles/cdex/urls.js';
import { pasExtension } from '../../src/profiles/pas/urls.js';
import { RELEASES } from '../../src/profiles/releases.js';
import {
  answerTo,
  attach,
  attachmentsOf,
  BYPASS,
  currentCodes,
  downloaded,
  HIP,
  hipPolicy,
  providerServer,
  said,
  settings,
  tasksOf,
  UM_SECRET,
  webhookAt,
} from '../support/cdex.js';
import { signIn } from '../support/clients.js';
import { errorsIn } from '../support/conformance.js';
import {
  accepted,
  decide,
  PENDS,
  pend,
  soon,
  subscribe,
  subscription,
  update,
} from '../support/lifecycle.js';
import { mockServer } from '../support/mock-server.js';
import { answers, codesOf, hcpcs, note, OXYGEN_FORM, refOf, request } from '../support/pas.js';
import { sharedPayer, startPayer } from '../support/payer.js';

const OXYGEN = { service: hcpcs('E0424') };
const PASSING = { 'oxygen-saturation': 85, 'recent-visit': true };

describe.each(RELEASES)('release %s', (release) => {
  const payer = sharedPayer({ files: hipPolicy() });

  async function connect() {
    const [server, receiver] = [await providerServer(), await mockServer()];
    const provider = await signIn(payer, { fhirBase: server.base, endpoints: [receiver.url] });
    await subscribe(provider, subscription(receiver.url), release);
    const notified = () => accepted(receiver).map(({ entry }) => codesOf(entry[1].resource).join());
    return { server, provider, notified };
  }

  async function delivered(server) {
    await soon(() => server.tasks.length).toBe(1);
    const [task] = server.tasks;
    expect(errorsIn(task, release, cdex('cdex-task-attachment-request'))).toEqual([]);
    return { task, url: task.input.find(({ valueUrl }) => valueUrl).valueUrl };
  }

  test('a pend sends a Task, its answer completes it, and the reviewer’s decision is notified', async () => {
    const { server, provider, notified } = await connect();
    const { reference } = await pend(provider, release, { items: [{}, BYPASS] });
    const { task, url } = await delivered(server);
    expect(url).toBe(`${payer.url}/v${release}/fhir/$submit-attachment`);
    expect(task.input[0]).toMatchObject({
      valueCodeableConcept: { coding: [{ code: '34117-2' }] },
      extension: [{ url: pasExtension('paLineNumber'), valueInteger: 2 }],
    });
    expect(task.restriction.period.end).toBe(
      (await payer.get(`/admin/authorizations/${reference}`)).body.dueAt,
    );

    expect(said(await provider.post(url, answerTo(task, [{ resource: note(), lines: [2] }])))).toMatch(
      /and attached\.$/,
    );
    await soon(() => server.tasks[0].status).toBe('completed');
    expect((await tasksOf(provider, `identifier=${reference}`)).map(({ status }) => status)).toEqual([
      'completed',
    ]);
    expect(await currentCodes(provider, reference)).toEqual(['A1', 'A4']);

    await decide(payer, reference, 'approved', { sequence: 2 });
    await soon(notified).toEqual(['A1,A4', 'A1,A1']);
  });

  test('a questionnaire is asked for by Task, and its answers decide', async () => {
    const { server, provider, notified } = await connect();
    await pend(provider, release, { items: [OXYGEN] });
    const { task, url } = await delivered(server);
    expect(task.input[0].valueCanonical).toBe(OXYGEN_FORM);
    expect((await provider.post(url, answerTo(task, [answers(PASSING)]))).status).toBe(200);
    await soon(notified).toEqual(['A1']);
    await soon(() => server.tasks[0].status).toBe('completed');
  });

  test('a document that comes first is held, and counts when its request is decided', async () => {
    const { server, provider } = await connect();
    const trace = `first-${release}`;
    expect(said(await attach(provider, trace, [note('11506-3')]))).toMatch(/and held/);
    const { body } = await provider.submit(request({ items: [HIP], trace }), release);
    expect(codesOf(body)).toEqual(['A1']);
    expect(await attachmentsOf(payer, `preAuthRef=${refOf(body)}`)).toMatchObject([{ status: 'attached' }]);
    expect(server.tasks).toEqual([]);
  });
});

describe('what a final submission settles', () => {
  const payer = sharedPayer({ files: hipPolicy() });
  const item = async (reference, index = 0) =>
    (await payer.get(`/admin/authorizations/${reference}`)).body.items[index];
  const statuses = async (reference) =>
    (await tasksOf(payer, `identifier=${reference}`))
      .map(({ id, status }) => `${id.slice(17)} ${status}`)
      .sort();

  test('nothing, until Final: then all that came counts', async () => {
    const { reference } = await pend(payer, '2.1', { items: [HIP] });
    expect(said(await attach(payer, reference, [note('11506-3')], { final: false }))).toMatch(
      /More is expected/,
    );
    expect([await currentCodes(payer, reference), await statuses(reference)]).toEqual([
      ['A4'],
      ['documents-1 requested'],
    ]);
    await attach(payer, reference, [note('11502-2')], { final: true });
    expect([await currentCodes(payer, reference), await statuses(reference)]).toEqual([
      ['A1'],
      ['documents-1 completed'],
    ]);
  });

  test.each([
    ['of another kind', [note('11502-2')]],
    [
      'that is only a code on some resource',
      [{ resource: { resourceType: 'Patient' }, code: note('11506-3').type }],
    ],
  ])('a document %s goes to a reviewer, and is not asked for again', async (_name, contents) => {
    const { reference } = await pend(payer, '2.1', { items: [HIP] });
    await attach(payer, reference, contents);
    expect(await item(reference)).toMatchObject({ outcome: 'pended', needs: [], reason: { kind: 'review' } });
    expect(await statuses(reference)).toEqual(['documents-1 completed']);
  });

  test('a document that is taken back, or is not final, decides nothing by any way', async () => {
    const { bundle, reference } = await pend(payer, '2.1', { items: [HIP] });
    await attach(payer, reference, [note('11506-3')], { final: false });
    expect(codesOf((await payer.submit(update(bundle, { items: [HIP] }))).body)).toEqual(['A4']);
    await attach(payer, reference, [{ ...note('11506-3'), status: 'entered-in-error' }]);
    expect([await currentCodes(payer, reference), await statuses(reference)]).toEqual([
      ['A4'],
      ['documents-1 requested'],
    ]);
    await attach(payer, 'unfinished', [note('11506-3')], { final: false });
    expect(codesOf((await payer.submit(request({ items: [HIP], trace: 'unfinished' }))).body)).toEqual([
      'A4',
    ]);
  });

  test('the same bytes answer a later request for them, once', async () => {
    const { reference } = await pend(payer, '2.1', { items: [BYPASS] });
    await attach(payer, reference);
    await decide(payer, reference, 'more-information', { documents: [{ loinc: '34117-2' }] });
    expect([said(await attach(payer, reference)), said(await attach(payer, reference))]).toEqual([
      expect.stringMatching(/and attached\.$/),
      expect.stringMatching(/already/),
    ]);
    expect(await item(reference)).toMatchObject({ outcome: 'pended', needs: [] });
  });

  test('a document for one line decides no other', async () => {
    const { reference } = await pend(payer, '2.1', { items: [HIP, HIP] });
    await attach(payer, reference, [{ resource: note('11506-3'), lines: ['02'] }]);
    expect(await currentCodes(payer, reference)).toEqual(['A4', 'A1']);
  });

  test('two Tasks under one tracking id are answered one at a time', async () => {
    const { reference } = await pend(payer, '2.1', { items: [HIP, OXYGEN] });
    expect(said(await attach(payer, reference, [answers(PASSING)]))).toContain(
      `Still open: Task/${reference}-documents-1.`,
    );
    expect(await statuses(reference)).toEqual(['documents-1 requested', 'forms-1 completed']);
    await attach(payer, reference, [note('11506-3')]);
    expect(await currentCodes(payer, reference)).toEqual(['A1', 'A1']);
  });

  test('an unfinished response answers nothing, and failing answers pend', async () => {
    const { reference } = await pend(payer, '2.1', { items: [OXYGEN] });
    const { body } = await attach(payer, reference, [{ ...answers(PASSING), status: 'in-progress' }]);
    expect(body.issue.map(({ severity }) => severity)).toEqual(['information', 'warning']);
    expect(await statuses(reference)).toEqual(['forms-1 requested']);
    await attach(payer, reference, [
      answers({ 'oxygen-saturation': 97, 'arterial-po2': 90, 'recent-visit': true }),
    ]);
    expect(await item(reference)).toMatchObject({ outcome: 'pended', reason: { kind: 'review' } });
  });

  test('the later of two fillings stands, whichever way each came', async () => {
    const partial = { items: [OXYGEN], evidence: [answers({ 'recent-visit': true })] };
    const first = await pend(payer, '2.1', partial);
    await attach(payer, first.reference, [answers(PASSING)]);
    expect(await currentCodes(payer, first.reference)).toEqual(['A1']);

    const failing = answers({ 'oxygen-saturation': 97, 'arterial-po2': 90, 'recent-visit': true });
    const { body } = await payer.submit(update(first.bundle, { items: [OXYGEN], evidence: [failing] }));
    expect(codesOf(body)).toEqual(['A4']);
  });

  test('an update is not asked again for what was attached', async () => {
    const { bundle, reference } = await pend(payer, '2.1', { items: [HIP] });
    await attach(payer, reference, [note('11506-3')]);
    expect(codesOf((await payer.submit(update(bundle, { items: [HIP, HIP] }))).body)).toEqual(['A1', 'A1']);
  });

  test('what a reviewer asked for goes back to the reviewer', async () => {
    const { reference } = await pend(payer, '2.1', { items: [HIP] });
    await decide(payer, reference, 'more-information', { documents: [{ loinc: '11502-2' }] });
    expect(await statuses(reference)).toEqual(['documents-1 failed', 'documents-2 requested']);
    await attach(payer, reference, [note('11502-2'), note('11506-3')]);
    expect(await item(reference)).toMatchObject({ outcome: 'pended', needs: [] });
  });

  test('a late document is kept, and the decision stands', async () => {
    const { reference } = await pend(payer, '2.1', { items: [HIP] });
    await decide(payer, reference, 'denied', { reason: 'No note came.' });
    expect(said(await attach(payer, reference, [note('11506-3')]))).toMatch(/decision stands/);
    expect([
      await currentCodes(payer, reference),
      (await attachmentsOf(payer, `preAuthRef=${reference}`)).length,
    ]).toEqual([['A3'], 1]);
  });

  test('the demo’s attachment answers the demo’s request', async () => {
    const sample = (path) => readFileSync(packagePath(`seed/${path}.json`));
    const reference = refOf((await payer.submit(sample('requests/bypass-surgery'))).body);
    await payer.post('/fhir/$submit-attachment', sample('follow-ups/attachment'));
    expect(await statuses(reference)).toEqual(['documents-1 completed']);
  });

  test('twenty resends at once are one submission and one version', async () => {
    const { reference } = await pend(payer, '2.1', { items: [BYPASS] });
    const sent = await Promise.all(Array.from({ length: 20 }, () => attach(payer, reference)));
    expect(sent.map(({ status }) => status)).toEqual(Array(20).fill(200));
    expect(sent.filter((response) => /already/.test(said(response)))).toHaveLength(19);
    expect((await payer.get(`/admin/authorizations/${reference}`)).body.version).toBe(2);
  });

  test('requests and documents that cross all find each other', async () => {
    const references = await Promise.all(
      Array.from({ length: 12 }, async (_, index) => {
        const trace = `crossing-${index}`;
        const [{ body }] = await Promise.all([
          payer.submit(request({ items: [HIP], trace })),
          attach(payer, trace, [note('11506-3')]),
        ]);
        return refOf(body);
      }),
    );
    await soon(async () =>
      (await Promise.all(references.map((reference) => currentCodes(payer, reference)))).flat(),
    ).toEqual(Array(12).fill('A1'));
  });
});

test('each UM system is told of the documents for its own items, and can download only those', async () => {
  const [main, imaging] = [await mockServer(), await mockServer()];
  const payer = await startPayer({
    secrets: { UM_SECRET },
    files: {
      'payer.yaml': settings(
        `review_by: main\nsystems: {${webhookAt('main', main.url)}, ${webhookAt('imaging', imaging.url)}}`,
      ),
      'policies/imaging.csv': 'code,vendor\n27447,imaging',
    },
  });
  const { reference } = await pend(payer, '2.1', { items: [BYPASS, PENDS] });
  await attach(payer, reference, [
    { resource: note('34117-2', 'For the heart'), lines: [1] },
    { resource: note('11506-3', 'For the knee'), lines: [2] },
  ]);
  const types = (mock) => mock.requests.map(({ json }) => json.type);
  for (const mock of [main, imaging])
    await soon(() => types(mock)).toEqual([
      'authorization.submitted',
      'attachment.attached',
      'authorization.documented',
    ]);

  const [[heart], [knee]] = [main, imaging].map(({ requests }) => requests[1].json.attachment.documents);
  const vendor = await signIn(payer, { role: 'um', systems: ['imaging'] });
  expect(String((await downloaded(vendor, knee.url)).body)).toBe('For the knee');
  expect((await vendor.get(heart.url)).status).toBe(404);
  expect(await tasksOf(vendor)).toEqual([]);
});

test('documents follow their items to another PAS server, whose decision comes back', async () => {
  const vendor = await startPayer({ files: hipPolicy() });
  const payer = await startPayer({
    files: {
      'payer.yaml': settings(`review_by: vendor\nsystems: {vendor: {pas: "${vendor.url}/v{release}/fhir"}}`),
    },
  });
  const { reference } = await pend(payer, '2.1', { items: [HIP] });
  await soon(async () => (await tasksOf(payer)).length).toBe(1);
  await attach(payer, reference, [note('11506-3', 'Passed on')]);
  await soon(() => currentCodes(payer, reference)).toEqual(['A1']);
  const [{ documents }] = await attachmentsOf(vendor);
  expect(String((await downloaded(vendor, documents[0].url)).body)).toBe('Passed on');
});
