import { expect, test } from 'vitest';
import { hl7 } from '../../src/fhir/systems.js';
import { attach, currentCodes, file, tasksOf } from '../support/cdex.js';
import { payerWithSignIn, visitor } from '../support/console.js';
import { act, decide, PENDS, pend, update } from '../support/lifecycle.js';
import { answers, CHILD, concept, decisions, hcpcs, note, orders } from '../support/pas.js';
import { startPayer } from '../support/payer.js';

const payer = payerWithSignIn();
const URGENT = { claim: { priority: concept(hl7('processpriority'), 'stat') } };
const on = (staff, reference, verb, version, fields) =>
  staff.post(`/cases/${reference}/${verb}`, { sequence: 1, version, ...fields });
const listed = ({ html }) => [...html.matchAll(/<a href="[^"]*\/cases\/(\w+)"/g)].map(([, id]) => id);

test('the queue is in the order of time left, and can be filtered, searched and paged', async () => {
  const own = await startPayer();
  const staff = visitor(own);
  const late = (await pend(own)).reference;
  own.clock.offsetMs = 8 * 86_400_000;
  const standard = [];
  for (let count = 0; count < 50; count++) standard.push((await pend(own)).reference);
  const urgent = (await pend(own, '2.1', { ...URGENT, member: CHILD })).reference;
  const first = await staff.get();
  const second = await staff.get(
    /rel="next" href="\/console([^"]+)"/.exec(first.html)[1].replace('&amp;', '&'),
  );
  expect([...listed(first), ...listed(second)]).toEqual([late, urgent, ...standard]);
  await staff.post(`/cases/${standard[0]}/assign`, { assignee: 'demo', was: '' });
  await decide(own, standard[1]);
  for (const [query, found] of Object.entries({
    'view=overdue': [late],
    'view=expedited': [urgent],
    'view=mine': [standard[0]],
    'view=decided': [standard[1]],
    'q=demo1002': [urgent],
    [`q=${late.toLowerCase()}`]: [late],
    "q=%00'%25": [],
  }))
    expect(listed(await staff.get(`?${query}`)), query).toEqual(found);
});

test('a case shows its answers, criteria and documents, and each view is audited', async () => {
  const evidence = [answers({ 'oxygen-saturation': 93, 'recent-visit': true }), note('11506-3')];
  const { reference } = await pend(payer, '2.1', {
    items: [{ service: hcpcs('E1390') }],
    diagnoses: ['J44.9'],
    evidence,
  });
  await attach(payer, reference, [file({ contentType: 'text/html', title: 'Scan', data: btoa('<b>x</b>') })]);
  const staff = visitor(payer, 'auditor');
  const { text, html } = await staff.get(`/cases/${reference}`);
  expect(text).toMatch(
    /Not met .*at most 88 .*found 93.*Oxygen saturation at rest on room air \(%\) 93.*Scan/,
  );
  expect(html).not.toContain('/decision');
  const saved = await staff.get(/href="\/console([^"]*\/attachments\/[^"]+)"/.exec(html)[1]);
  expect([saved.html, saved.headers.get('content-disposition')]).toEqual([
    '<b>x</b>',
    expect.stringMatching(/^attachment/),
  ]);
  const audited = await payer.sql(
    "select operation from audit_events where client_id = 'staff auditor' and member_id = 'DEMO1001' order by id",
  );
  expect(audited.map(({ operation }) => operation)).toEqual(['console.case', 'console.download']);
});

test('only a medical director refuses care on medical grounds, wholly, in part or on appeal', async () => {
  const [nurse, director] = [visitor(payer, 'reviewer'), visitor(payer, 'medical-director')];
  const { reference } = await pend(payer, '2.1', {
    items: [{ service: hcpcs('L8699'), quantity: { value: 4 } }],
  });
  const denial = { outcome: 'denied', ground: 'not-necessary', reason: 'Six weeks of therapy come first.' };
  for (const fields of [denial, { ...denial, ground: '' }, { ...denial, outcome: 'modified', quantity: 2 }])
    expect((await on(nurse, reference, 'decision', 1, fields)).status).toBe(403);
  expect((await on(director, reference, 'decision', 1, { ...denial, reason: '' })).status).toBe(400);
  await on(director, reference, 'decision', 1, denial);
  expect(decisions((await payer.get(`/fhir/Bundle/${reference}`)).body)).toMatchObject([
    { code: 'A3', note: denial.reason },
  ]);
  expect((await on(nurse, reference, 'appeal', 2, { outcome: 'upheld' })).status).toBe(403);
  await on(nurse, reference, 'appeal', 2, { outcome: 'overturned' });
  expect(await currentCodes(payer, reference)).toEqual(['A1']);

  const other = (await pend(payer)).reference;
  await on(nurse, other, 'decision', 1, { ...denial, ground: 'not-covered' });
  expect(await currentCodes(payer, other)).toEqual(['A3']);
});

test('whoever refused an item cannot uphold that on appeal, and a colleague of the same name can', async () => {
  const [director, namesake] = ['medical-director:Same', 'medical-director,reviewer:Same'].map((account) =>
    visitor(payer, account),
  );
  const { reference } = await pend(payer);
  await on(director, reference, 'decision', 1, {
    outcome: 'denied',
    ground: 'not-necessary',
    reason: 'Not needed.',
  });
  expect(await on(director, reference, 'appeal', 2, { outcome: 'upheld' })).toMatchObject({
    status: 403,
    text: expect.stringContaining('You made this decision'),
  });
  expect((await on(namesake, reference, 'appeal', 2, { outcome: 'upheld' })).status).toBe(200);
});

test('a stale page overwrites nothing, and gives back what was typed', async () => {
  const [staff, { reference }] = [visitor(payer, 'medical-director'), await pend(payer)];
  await decide(payer, reference);
  const { status, text } = await on(staff, reference, 'decision', 1, {
    outcome: 'denied',
    ground: 'not-necessary',
    reason: 'A long reason.',
  });
  expect([status, text]).toEqual([409, expect.stringMatching(/changed after you opened it.*A long reason/)]);
  expect(await currentCodes(payer, reference)).toEqual(['A1']);
});

test('asking for documents makes a Task, and an extension moves the deadline', async () => {
  const [staff, { reference }] = [visitor(payer, 'reviewer'), await pend(payer)];
  const dueAt = async () =>
    +(await payer.sql('select due_at from authorizations where id = $1', [reference]))[0].due_at;
  const before = await dueAt();
  await on(staff, reference, 'decision', 1, {
    outcome: 'more-information',
    document: '18748-4 Imaging report',
  });
  expect(JSON.stringify(await tasksOf(payer))).toContain('18748-4');
  const { text } = await on(staff, reference, 'extension', 2, { ground: 'information-needed', days: 3 });
  expect([(await dueAt()) - before, text]).toEqual([
    3 * 86_400_000,
    expect.stringContaining('Test reviewer'),
  ]);
});

test('a modification needs grounds only when it gives less than was asked', async () => {
  const nurse = visitor(payer, 'reviewer');
  const { reference } = await pend(payer, '2.1', { items: [{ ...PENDS, quantity: { value: 4 } }] });
  expect(
    (await on(nurse, reference, 'decision', 1, { outcome: 'approved', quantity: 2, reason: 'Two.' })).status,
  ).toBe(400);
  await on(nurse, reference, 'decision', 1, { outcome: 'approved', quantity: 6 });
  expect(await currentCodes(payer, reference)).toEqual(['A1']);
});

test('what an appeal leaves refused keeps its ground, and the timeline keeps the first reason', async () => {
  const { reference } = await pend(payer, '2.1', { items: [{ ...PENDS, quantity: { value: 4 } }] });
  await decide(payer, reference, 'denied', { reason: 'The first reason.' });
  await act(payer, reference, 'appeal', { items: [{ sequence: 1, outcome: 'overturned', quantity: 1 }] });
  const { status, text } = await on(visitor(payer, 'reviewer'), reference, 'appeal', 3, {
    outcome: 'upheld',
  });
  expect([status, text]).toEqual([
    403,
    expect.stringMatching(/Timeline.*Not medically necessary. The first reason/),
  ]);
});

test("a case shows the provider's own words, each answer under its group, and which answers are superseded", async () => {
  const filled = (valueBoolean) => ({
    ...answers({}, 'http://provider.example.org/Questionnaire/knee'),
    item: [
      {
        linkId: 'left',
        text: 'Left knee',
        item: [{ linkId: 'locks', text: 'Locking?', answer: [{ valueBoolean }] }],
      },
    ],
  });
  const order = orders.service(PENDS.service, {
    bodySite: [{ text: 'Left' }],
    note: [{ text: 'Fell in June.' }],
  });
  const finding = {
    resourceType: 'Observation',
    id: 'bmi',
    status: 'final',
    code: { text: 'BMI' },
    valueQuantity: { value: 41 },
  };
  const options = (locks) => ({ items: [{ ...PENDS, order }], evidence: [filled(locks), finding] });
  const { reference, bundle } = await pend(payer, '2.1', options(true));
  await payer.submit(update(bundle, options(false)));
  const staff = visitor(payer, 'reviewer');
  expect((await staff.get(`/cases/${reference}`)).text).toMatch(
    /site Left .*Fell in June.*BMI · 41.*Left knee › Locking\? No .*Superseded.*Locking\? Yes/,
  );
  expect(JSON.parse((await staff.get(`/cases/${reference}/requests/1`)).html)).toEqual(bundle);
});
