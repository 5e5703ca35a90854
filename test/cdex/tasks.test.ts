import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { moveFault, nextPollMs, TASK_STATUSES } from '../../src/payer/tasks/task.js';
import { HREX_CODES } from '../../src/profiles/hrex/urls.js';
import {
  answerTo,
  attach,
  attachmentsOf,
  BYPASS,
  downloaded,
  file,
  providerServer,
  said,
  settings,
  tasksOf,
  UM_SECRET,
  webhookAt,
} from '../support/cdex.js';
import { keyPair, OTHER_NPI, signIn } from '../support/clients.js';
import { act, pend, soon } from '../support/lifecycle.js';
import { mockServer } from '../support/mock-server.js';
import { ADULT, answers, CLINIC_NPI, concept, faultPaths, note } from '../support/pas.js';
import { sharedPayer, startPayer } from '../support/payer.js';

const FOR_CLAIM = {
  memberId: ADULT.id,
  reference: 'CLAIM-1',
  organizationNpi: CLINIC_NPI,
  serviceDate: '2026-01-15',
  documents: [{ loinc: '34117-2', lines: [1, 2] }],
};
const BY_QUERY = { memberId: ADULT.id, npi: CLINIC_NPI, query: 'Condition?clinical-status=active' };
const CONDITION = { resourceType: 'Condition', id: 'c1', subject: { display: 'The member' } };
const output = (...references) =>
  references.map((reference) => ({ type: concept(HREX_CODES, 'data-value'), valueReference: { reference } }));

async function withClaims(more = '', files = {}) {
  const claims = await mockServer();
  const payer = await startPayer({
    secrets: { UM_SECRET },
    files: {
      'payer.yaml': settings(
        `systems: {${webhookAt('claims', claims.url)}}\nattachments: {claims_to: claims${more}}`,
      ),
      ...files,
    },
  });
  return { payer, claims, heard: () => claims.requests.map(({ json }) => json.type) };
}

describe('on our server', () => {
  const payer = sharedPayer();
  const put = (client, task, change, version = task.meta.versionId) =>
    client
      .put(`/fhir/Task/${task.id}`, { ...task, ...change })
      .set(version ? { 'If-Match': `W/"${version}"` } : {});

  test('a provider moves its Task under If-Match and the state machine, and nobody else can', async () => {
    const [provider, other] = [await signIn(payer), await signIn(payer, { npis: [OTHER_NPI] })];
    const { reference } = await pend(provider, '2.1', { items: [BYPASS] });
    const [task] = await tasksOf(
      provider,
      `status=requested&patient.identifier=${ADULT.id}&code=attachment-request-code&identifier=${reference}`,
    );
    expect([
      await tasksOf(other),
      (await other.get(`/fhir/Task/${task.id}`)).status,
      (await put(other, task, { status: 'accepted' })).status,
    ]).toEqual([[], 404, 404]);
    expect((await put(provider, task, { status: 'accepted' }, '')).status).toBe(400);

    const crossing = await Promise.all(
      ['accepted', 'in-progress'].map((status) => put(provider, task, { status })),
    );
    expect(crossing.map(({ status }) => status).sort()).toEqual([200, 412]);
    const { body: moved, headers } = await provider.get(`/fhir/Task/${task.id}`);
    expect(headers.etag).toBe('W/"2"');
    for (const [change, status, place] of [
      [{ status: 'requested' }, 422, 'Task.status'],
      [{ status: 'failed' }, 400, 'Task'],
      [{ restriction: { period: { end: '2099-01-01' } } }, 422, 'Task.restriction'],
    ]) {
      const refused = await put(provider, moved, change);
      expect([refused.status, faultPaths(refused.body)]).toEqual([status, [place]]);
    }

    await attach(provider, reference);
    const [closed] = await tasksOf(provider, `_id=${task.id}`);
    expect(said(await put(provider, closed, { status: 'in-progress' }))).toMatch(
      /has closed this Task as completed/,
    );
  });

  test('a Task is flagged when it is overdue, and its due date follows an extension', async () => {
    const own = await startPayer();
    const { reference } = await pend(own, '2.1', { items: [BYPASS] });
    await act(own, reference, 'extension', { ground: 'information-needed', days: 5 });
    const flagged = async (days) => {
      own.clock.offsetMs = days * 86_400_000;
      return [
        (await own.get('/admin/tasks?overdue=true')).body.items.map(({ overdue }) => overdue),
        (await tasksOf(own, '_tag=overdue')).map(({ meta }) => meta.tag[0].code),
      ];
    };
    expect([await flagged(8), await flagged(13)]).toEqual([
      [[], []],
      [[true], ['overdue']],
    ]);
  });

  test('the outputs that a provider puts inside a data request are stored', async () => {
    const provider = await signIn(payer);
    const { id } = (await payer.post('/admin/data-requests', BY_QUERY)).body;
    const [task] = await tasksOf(provider, `_id=${id}`);
    expect((await put(provider, task, { status: 'completed' })).status).toBe(400);
    expect(
      (await put(provider, task, { status: 'completed', contained: [CONDITION], output: output('#c1') }))
        .status,
    ).toBe(200);
    await soon(() => attachmentsOf(payer, `task=${id}`)).toMatchObject([
      { documents: [{ resourceType: 'Condition' }] },
    ]);
    await put(provider, (await tasksOf(provider, `_id=${id}`))[0], { note: [{ text: 'Done' }] });
    await soon(() => payer.count('jobs')).toBe(0);
    expect([
      (await attachmentsOf(payer, `task=${id}`)).length,
      (await payer.post(`/admin/tasks/${id}/withdraw`, {})).status,
    ]).toEqual([1, 409]);
  });

  test('one Idempotency-Key makes one Task', async () => {
    const ask = () => payer.post('/admin/attachment-requests', FOR_CLAIM).set('Idempotency-Key', 'once');
    const [first, second] = await Promise.all([ask(), ask()]);
    expect([[first.status, second.status].sort(), first.body.id]).toEqual([[200, 201], second.body.id]);
    expect(
      (
        await payer
          .post('/admin/attachment-requests', { ...FOR_CLAIM, memberId: 'DEMO1002' })
          .set('Idempotency-Key', 'once')
      ).status,
    ).toBe(409);
  });

  test('a Task is not given to another provider’s client', async () => {
    const { clientId } = await signIn(payer, { npis: [OTHER_NPI] });
    expect((await payer.post('/admin/attachment-requests', { ...FOR_CLAIM, client: clientId })).status).toBe(
      400,
    );
  });

  test('a Task ends with the last of its forms, and not with a document for another line', async () => {
    const ask = async (more) =>
      (await payer.post('/admin/attachment-requests', { ...FOR_CLAIM, ...more })).body.id;
    const statusAfter = async (id, content) => {
      await attach(payer, id, [content], { attachTo: 'claim' });
      return (await payer.get(`/admin/tasks/${id}`)).body.status;
    };
    const forms = await ask({
      documents: undefined,
      questionnaires: [{ url: 'urn:form:a' }, { url: 'urn:form:b' }],
    });
    expect([
      await statusAfter(forms, answers({ a: 1 }, 'urn:form:a')),
      await statusAfter(forms, answers({ b: 1 }, 'urn:form:b')),
    ]).toEqual(['requested', 'completed']);
    expect(await statusAfter(await ask(), { resource: note('11506-3'), lines: [99] })).toBe('requested');
  });

  test('a due date that moves reaches the provider’s copy', async () => {
    const server = await providerServer();
    const { reference } = await pend(await signIn(payer, { fhirBase: server.base }), '2.1', {
      items: [BYPASS],
    });
    await soon(() => server.tasks.length).toBe(1);
    const { dueAt } = (await act(payer, reference, 'extension', { ground: 'information-needed' })).body;
    await soon(() => server.tasks[0].restriction.period.end).toBe(dueAt);
  });

  test.each([
    ['attachment', { ...FOR_CLAIM, serviceDate: undefined }, /serviceDate: is needed for a claim/],
    ['attachment', { ...FOR_CLAIM, memberId: 'DEMO1000' }, /no member has this/],
    ['attachment', { ...FOR_CLAIM, questionnaires: [{ url: 'urn:x' }] }, /one kind/],
    [
      'attachment',
      { ...FOR_CLAIM, attachTo: 'preauthorization', reference: 'PA00000000000000' },
      /No authorization/,
    ],
    ['data', { ...BY_QUERY, text: 'Anything' }, /give one of/],
  ])('a bad %s request is refused with its cause', async (kind, body, cause) => {
    const response = await payer.post(`/admin/${kind}-requests`, body);
    expect([response.status, said(response)]).toEqual([400, expect.stringMatching(cause)]);
  });
});

describe('on the provider’s server', () => {
  test('a Task whose answer was lost is not created twice', async () => {
    const [payer, server] = [await startPayer(), await providerServer()];
    server.answer = (seen) => ({ ...server.serve(seen), ...(seen.method === 'POST' && { status: 504 }) });
    await signIn(payer, { fhirBase: server.base });
    const { id } = (await payer.post('/admin/attachment-requests', FOR_CLAIM)).body;
    await soon(async () => (await payer.get(`/admin/tasks/${id}`)).body.delivered?.url).toBe(
      `${server.base}/Task/t1`,
    );
    expect([server.tasks.length, server.requests[0].headers['if-none-exist']]).toEqual([
      1,
      expect.stringContaining(id),
    ]);
    await payer.post(`/admin/tasks/${id}/withdraw`, {});
    await soon(() => server.tasks[0].status).toBe('failed');
  });

  test('the plan signs in there, follows the status, and tells its system of a refusal', async () => {
    const key = keyPair();
    const { payer, claims, heard } = await withClaims(', key_file: key.json', {
      'key.json': { ...key.privateKey.export({ format: 'jwk' }), kid: key.kid },
    });
    const [server, issuer] = [
      await providerServer(),
      await mockServer(() => ({ body: { access_token: 'granted', expires_in: 300 } })),
    ];
    await signIn(payer, { fhirBase: server.base, fhirClientId: 'plan', fhirTokenUrl: issuer.url });
    const { id } = (await payer.post('/admin/attachment-requests', FOR_CLAIM)).body;
    await soon(() =>
      payer.sql(
        "select round(extract(epoch from run_at - created_at))::int as wait from jobs where kind = 'task-poll'",
      ),
    ).toEqual([{ wait: 60 }]);
    expect(server.requests[0].headers.authorization).toBe('Bearer granted');

    server.tasks[0].status = 'in-progress';
    await payer.sql('update jobs set run_at = now()');
    await soon(async () => (await payer.get(`/admin/tasks/${id}`)).body.status).toBe('in-progress');
    await soon(() =>
      payer.sql('select round(extract(epoch from run_at - now()) / 60)::int as minutes from jobs'),
    ).toEqual([{ minutes: 5 }]);
    Object.assign(server.tasks[0], { status: 'rejected', statusReason: { text: 'Not our patient' } });
    await payer.post(`/admin/tasks/${id}/refresh`, {});
    await soon(heard).toEqual(['task.rejected']);
    expect(claims.requests[0].json.task.statusReason).toBe('Not our patient');
    await soon(() => payer.count('jobs')).toBe(0);
  });

  test('documents for a claim reach the plan by webhook, whether they answer a Task, come before it or have none', async () => {
    const [{ payer, claims, heard }, server] = [await withClaims(), await providerServer()];
    const provider = await signIn(payer, { fhirBase: server.base });
    const { id } = (await payer.post('/admin/attachment-requests', FOR_CLAIM)).body;
    await soon(() => server.tasks.length).toBe(1);
    await provider.post('/fhir/$submit-attachment', answerTo(server.tasks[0], [note()]));
    await soon(heard).toEqual(['attachment.attached']);
    expect(claims.requests[0].json.attachment).toMatchObject({ attachTo: 'claim', taskId: id });
    await soon(() => server.tasks[0].status).toBe('completed');

    expect(said(await attach(provider, 'CLAIM-2', [note()], { attachTo: 'claim' }))).toMatch(
      /held.*claims system is told/,
    );
    await soon(heard).toHaveLength(2);
    const later = (await payer.post('/admin/attachment-requests', { ...FOR_CLAIM, reference: 'CLAIM-2' }))
      .body;
    await soon(heard).toEqual(['attachment.attached', 'attachment.unmatched', 'attachment.attached']);
    expect((await payer.get(`/admin/tasks/${later.id}`)).body.status).toBe('completed');
  });

  test.each([
    ['query', BY_QUERY, 'data-request-query'],
    [
      'code',
      { ...BY_QUERY, query: undefined, loinc: '11506-3', purpose: 'COVERAGE', claim: 'CLAIM-1' },
      'data-request-code',
    ],
    [
      'questionnaire',
      { ...BY_QUERY, query: undefined, questionnaire: 'http://example.org/form' },
      'data-request-questionnaire',
    ],
    ['HRex’s Task', { ...BY_QUERY, profile: 'hrex' }, 'data-request'],
  ])('a data request by %s is sent, polled, and its outputs are stored', async (_name, body, code) => {
    const [{ payer, heard }, server] = [await withClaims(), await providerServer()];
    await signIn(payer, { fhirBase: server.base });
    const page = (link) => ({
      body: { resourceType: 'Bundle', type: 'searchset', link, entry: [{ resource: CONDITION }] },
    });
    Object.assign(server.files, {
      '/fhir/Bundle/1': page([{ relation: 'next', url: `${server.base}/Bundle/2` }]),
      '/fhir/Bundle/2': page(),
      '/fhir/DocumentReference/1': { body: file({ contentType: 'text/plain', url: 'Binary/1' }) },
      '/fhir/Binary/1': { body: 'The note' },
    });
    const { id } = (await payer.post('/admin/data-requests', body)).body;
    await soon(async () => (await payer.get(`/admin/tasks/${id}`)).body.delivered).toBeDefined();
    expect(server.tasks[0].code.coding[0].code).toBe(code);
    Object.assign(server.tasks[0], {
      status: 'completed',
      output: output('Bundle/1', `${server.base}/DocumentReference/1`),
    });
    await payer.post(`/admin/tasks/${id}/refresh`, {});
    await soon(heard).toEqual(['task.completed', 'attachment.attached']);
    const [{ documents }] = await attachmentsOf(payer, `task=${id}`);
    expect(documents.map(({ resourceType }) => resourceType)).toEqual([
      'Bundle',
      'Bundle',
      'DocumentReference',
    ]);
    expect(String((await downloaded(payer, documents[2].url)).body)).toBe('The note');
  });

  test('an output somewhere else is not fetched, and nothing is stored', async () => {
    const [payer, server, stranger] = [await startPayer(), await providerServer(), await mockServer()];
    await signIn(payer, { fhirBase: server.base });
    server.files['/fhir/Condition/c1'] = { body: CONDITION };
    const { id } = (await payer.post('/admin/data-requests', BY_QUERY)).body;
    await soon(async () => (await payer.get(`/admin/tasks/${id}`)).body.delivered).toBeDefined();
    Object.assign(server.tasks[0], {
      status: 'completed',
      output: output('Condition/c1', `${stranger.url}/Condition/1`),
    });
    await payer.post(`/admin/tasks/${id}/refresh`, {});
    await soon(async () => (await payer.get('/admin/deliveries?state=failed')).body.items).toMatchObject([
      { lastError: expect.stringContaining('not among the approved endpoints') },
    ]);
    expect([stranger.requests, await attachmentsOf(payer)]).toEqual([[], []]);
  });
});

test('polls keep to CDex’s pace, and end', () => {
  const minutes = [];
  for (let at = 0, wait = nextPollMs(0); wait; wait = nextPollMs(at)) {
    at += wait;
    minutes.push(at / 60_000);
  }
  expect(minutes.slice(0, 8)).toEqual([1, 6, 11, 16, 21, 26, 86, 146]);
  expect(Math.round(minutes.at(-1) / 1440)).toBe(90);
});

test('no run of moves returns to requested, or changes a Task that the plan has closed', () => {
  fc.assert(
    fc.property(fc.array(fc.constantFrom(...TASK_STATUSES, 'close')), (moves) => {
      let task = { status: 'requested', closed: false };
      for (const move of moves) {
        if (move === 'close') task = { status: 'completed', closed: true };
        else if (move !== task.status && !moveFault(task, move)) {
          expect([task.closed, move === 'requested']).toEqual([false, false]);
          task = { ...task, status: move };
        }
      }
    }),
    { seed: 8 },
  );
});
