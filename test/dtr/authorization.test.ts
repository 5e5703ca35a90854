import { describe, expect, test } from 'vitest';
import { SYSTEM } from '../../src/fhir/systems.js';
import { RELEASES } from '../../src/profiles/releases.js';
import { OTHER_NPI, signIn } from '../support/clients.js';
import { errorsIn } from '../support/conformance.js';
import { ask, day, enroll, line, policy, send, sharedPlan, startPlan, stored } from '../support/decisions.js';
import { asked, bundlesIn, fetchPackage, forRequest, nextQuestion } from '../support/dtr.js';
import { decide, inquire, inquiry, matchesIn, update } from '../support/lifecycle.js';
import { CLINIC_NPI, concept } from '../support/pas.js';
import { advised, complete, ISSUE, packageFor, saidIn } from '../support/questions.js';

const FORM = `adaptive: yes
questions: [{id: weeks, text: Weeks of pain, type: number}]
criteria: {answer: {question: weeks, at_least: 6}}`;

const payer = sharedPlan([
  policy(70001, `${FORM}\napprove: {days: 30, quantity: 2}\nlimit: {quantity: 2, per: calendar-year}`),
  policy(70002),
  policy(70004, `${FORM.replace('criteria', 'applies_when')}\napprove: {days: 30}`),
  'name: Too soon\nservices: {cpt: 70004}\ncoverage: excluded\nreason: Too soon.',
  policy(
    70005,
    `${FORM.replace(/criteria: (.*)/, 'criteria: [$1, {none_of: [{diagnosis: K74}]}]')}\napprove: {days: 30}`,
  ),
  policy(
    70006,
    `${FORM.replace(/criteria: (.*)/, 'criteria: [$1, {condition: {icd10: E11}}]')}\napprove: {days: 30}`,
  ),
  policy(70007, `${FORM}\nage: {at_least: 21}\napprove: {days: 30}`),
  policy(70003, `${FORM}\napprove: {days: 30}\ndocuments: {loinc: 11506-3, name: Note}`),
]);

const YES = { weeks: 8, [ISSUE]: true };

async function issue({ client = payer, member, values = YES, code = 70001, ...more } = {}) {
  const patient = member ?? (await enroll(payer));
  const response = await complete(client, await packageFor(client, patient, code, more), values);
  const said = saidIn(response);
  return { member: patient, response, said, reference: said['satisfied-pa-id'] };
}

const statusesOf = async ({ id }) =>
  (await payer.sql('select status from authorizations where member_id = $1 order by received_at', [id])).map(
    ({ status }) => status,
  );

test.each(RELEASES)(
  'in release %s answers that meet the criteria end in a stored authorization [dtr spec-41]',
  async (release) => {
    const client = await signIn(payer);
    const made = await issue({ client, release });
    expect([made.said['pa-needed'], made.said.reason.text, errorsIn(made.response, release, null)]).toEqual([
      'satisfied',
      `Authorization ${made.reference} covers this service from ${day(0)} to ${day(29)}, for a quantity of 2.`,
      [],
    ]);
    expect(await stored(payer, made)).toMatchObject({ status: 'approved', memberId: made.member.id });
    const crd = await advised(client, made.member, 70001);
    expect(crd['satisfied-pa-id']).toContain(made.reference);
    expect(
      matchesIn(
        (await inquire(client, inquiry({ member: made.member, items: [line(70001)] }), release)).body,
      ),
    ).toHaveLength(1);
    expect((await payer.get(`/console/cases/${made.reference}`)).text).toContain('Weeks of pain');
  },
);

test('nothing is stored on no, on silence, on answers that fall short, or where a document is needed', async () => {
  const member = await enroll(payer);
  const said = [];
  for (const options of [
    { values: { weeks: 8, [ISSUE]: false } },
    { values: { weeks: 8 } },
    { values: { ...YES, weeks: 2 } },
    { code: 70003 },
  ]) {
    const { response, reference } = await issue({ member, ...options });
    said.push([asked(response).includes(ISSUE), reference]);
  }
  expect(said).toEqual([
    [true, undefined],
    [true, undefined],
    [false, undefined],
    [false, undefined],
  ]);
  expect(await statusesOf(member)).toEqual([]);
});

test('it is offered only to a client that may make requests, in the name of one of its providers', async () => {
  const both = await signIn(payer, { npis: [CLINIC_NPI, OTHER_NPI] });
  const requester = (value) => ({ identifier: { system: SYSTEM.npi, value } });
  const formsOnly = await signIn(payer, { scopes: ['system/Questionnaire.rs'] }, 'system/Questionnaire.rs');
  const made = [
    await issue({ client: await signIn(payer, {}, 'system/Questionnaire.rs') }),
    await issue({ client: both, requester: requester(OTHER_NPI) }),
    await issue({ client: both }),
    await issue({ client: both, requester: requester('1245319599') }),
    await issue({ client: formsOnly }),
  ];
  expect(made.map(({ reference }) => Boolean(reference))).toEqual([true, true, false, false, false]);
  expect(JSON.stringify(await stored(payer, made[1]))).toContain(OTHER_NPI);
});

test('a card alone gets back no name and no birth date', async () => {
  const client = await signIn(payer);
  const { reference, member } = await issue({ client });
  const { status, text } = await client.get(`/fhir/Bundle?identifier=${reference}`);
  const read = await client.get(`/fhir/ClaimResponse/${reference}`);
  expect([status, read.status]).toEqual([200, 200]);
  expect(
    text + read.text + JSON.stringify((await payer.get(`/admin/authorizations/${reference}/request`)).body),
  ).not.toMatch(new RegExp(`${member.birthDate}|"${member.family}"`));
});

test('the history decides too: another provider’s approval sends it to a reviewer, and is not disclosed', async () => {
  const { member } = await issue({ client: await signIn(payer, { npis: [OTHER_NPI] }) });
  const { said } = await issue({ client: await signIn(payer), member });
  expect([said['pa-needed'], said.reason.text]).toEqual([
    'auth-needed',
    expect.stringMatching(/^The request was made, and its reference is PA\w+\. A reviewer will decide\.$/),
  ]);
  expect(await statusesOf(member)).toEqual(['approved', 'pended']);
});

describe('completing the form again [dtr spec-45]', () => {
  test('a retry, two calls at once and a new package for the order all give the one number', async () => {
    const client = await signIn(payer);
    const member = await enroll(payer);
    const offered = await complete(client, await packageFor(client, member, 70001), { weeks: 8 });
    const last = { ...offered, item: [...offered.item, { linkId: ISSUE, answer: [{ valueBoolean: true }] }] };
    const calls = [
      ...(await Promise.all([nextQuestion(client, last), nextQuestion(client, last)])),
      await nextQuestion(client, last),
    ];
    const numbers = [
      ...calls.map(({ body }) => saidIn(body)['satisfied-pa-id']),
      (await issue({ client, member, values: { ...YES, weeks: 9 } })).reference,
    ];
    expect([new Set(numbers).size, numbers[0], await statusesOf(member)]).toEqual([
      1,
      expect.stringMatching(/^PA/),
      ['approved'],
    ]);
  });

  test('answers that no longer meet the criteria cancel it, and a yes after that makes a new one', async () => {
    const { member, response, reference } = await issue();
    const corrected = await complete(payer, response, { ...YES, weeks: 2 });
    expect([saidIn(corrected)['pa-needed'], await statusesOf(member)]).toEqual([
      'auth-needed',
      ['cancelled'],
    ]);
    const again = saidIn(await complete(payer, corrected, YES))['satisfied-pa-id'];
    expect([again === reference, await statusesOf(member)]).toEqual([false, ['cancelled', 'approved']]);
  });
});

describe('a later PAS request', () => {
  test.each([
    ['with the completed form', true],
    ['without it', false],
  ])('%s continues the authorization, and so does an update to that', async (_name, isCarried) => {
    const client = await signIn(payer);
    const { member, response, reference } = await issue({ client });
    const first = await ask(client, member, line(70001, { quantity: 2 }), {
      evidence: isCarried ? [forRequest(response)] : [],
    });
    const next = await send(
      client,
      update(first.bundle, { member, items: [line(70001, { quantity: 1, from: 2 })] }),
    );
    expect([first.code, first.reference, next.code, next.reference, await statusesOf(member)]).toEqual([
      'A1',
      reference,
      'A1',
      reference,
      ['approved'],
    ]);
    expect(
      (await ask(client, member, line(70001, { from: 2 }), { evidence: [forRequest(response)] })).code,
    ).toBe('A4');
  });

  test('may have the service on any line', async () => {
    const { member, reference } = await issue();
    const answer = await ask(payer, member, [line(70002), line(70001)]);
    expect([answer.codes, answer.reference]).toEqual([['A1', 'A1'], reference]);
  });

  test('gains nothing beyond the limit', async () => {
    const made = await issue();
    const answer = await ask(payer, made.member, line(70001, { quantity: 9 }), { plan: 'ma' });
    expect(answer.quantity).toBe(2);
  });

  test('of another provider, or for other days, is a request of its own', async () => {
    const client = await signIn(payer);
    const { member, response, reference } = await issue({ client });
    const others = await ask(await signIn(payer, { npis: [OTHER_NPI] }), member, line(70001), {
      npi: OTHER_NPI,
      evidence: [forRequest(response)],
    });
    const later = await ask(client, member, line(70001, { from: 60 }));
    expect([others.code, later.code, [others.reference, later.reference].includes(reference)]).toEqual([
      'A4',
      'A4',
      false,
    ]);
  });
});

test('after CRD, the form updates that assertion with the number', async () => {
  const client = await signIn(payer);
  const member = await enroll(payer);
  const { 'coverage-assertion-id': id } = await advised(client, member, 70001);
  const [bundle] = bundlesIn(await fetchPackage(client, [{ name: 'context', valueString: id }]));
  const response = await complete(client, bundle, YES);
  expect(saidIn(response)).toMatchObject({ 'coverage-assertion-id': id, 'pa-needed': 'satisfied' });
  expect((await ask(client, member, line(70001), { evidence: [forRequest(response)] })).code).toBe('A1');
});

test('the provider can read its own saved response again, and nobody else can', async () => {
  const client = await signIn(payer);
  const { response } = await issue({ client });
  const path = `/fhir/QuestionnaireResponse/${response.identifier.value}`;
  expect((await client.get(path)).body).toEqual({ ...response, id: response.identifier.value });
  expect([
    (await (await signIn(payer)).get(path)).status,
    (await client.get('/fhir/QuestionnaireResponse/other')).status,
  ]).toEqual([404, 404]);
});

test('a changed answer that chooses another policy cancels it too', async () => {
  const { member, response } = await issue({ code: 70004 });
  const said = saidIn(await complete(payer, response, { ...YES, weeks: 2 }));
  expect([said.covered, said['satisfied-pa-id'], await statusesOf(member)]).toEqual([
    'not-covered',
    undefined,
    ['cancelled'],
  ]);
});

test('it follows its order to other days, and another provider’s form for that order leaves it alone', async () => {
  const client = await signIn(payer, { npis: [CLINIC_NPI, OTHER_NPI] });
  const by = (value) => ({ client, requester: { identifier: { system: SYSTEM.npi, value } } });
  const { member, reference } = await issue(by(CLINIC_NPI));
  const moved = await issue({ ...by(CLINIC_NPI), member, occurrenceDateTime: day(40) });
  await issue({ ...by(OTHER_NPI), member, values: { weeks: 1 }, occurrenceDateTime: day(40) });
  expect([moved.reference, moved.said.reason.text, await statusesOf(member)]).toEqual([
    reference,
    expect.stringContaining(day(40)),
    ['approved'],
  ]);
});

test('once a PAS request has continued it, changed answers say how to correct it', async () => {
  const { member, response, reference } = await issue();
  await ask(payer, member, line(70001));
  expect(saidIn(await complete(payer, response, { weeks: 2 })).reason.text).toBe(
    `Authorization ${reference} rests on earlier answers. Send this form in an update to that request.`,
  );
});

test('the first PAS request is decided again on all that it states', async () => {
  const terms = {
    occurrenceDateTime: day(0),
    locationCode: [concept(SYSTEM.placeOfService, '11')],
    diagnoses: ['M54.50'],
  };
  const { member, reference } = await issue({ code: 70005, ...terms });
  const answer = await ask(payer, member, line(70005), { diagnoses: ['M54.50', 'K74.60'] });
  expect([answer.code, answer.reference]).toEqual(['A4', reference]);
});

test('the first PAS request leaves a reviewer’s approval standing', async () => {
  const client = await signIn(payer);
  const { member } = await issue({ client: await signIn(payer, { npis: [OTHER_NPI] }) });
  const [reference] = /PA\w+/.exec((await issue({ client, member })).said.reason.text);
  await decide(payer, reference, 'approved');
  const answer = await ask(client, member, line(70001));
  expect([answer.code, answer.reference]).toEqual(['A1', reference]);
});

test('of two PAS requests at once, one continues it', async () => {
  const { member, reference } = await issue();
  const both = await Promise.all(
    [[line(70002), line(70001)], [line(70001)]].map((items) => ask(payer, member, items)),
  );
  expect(both.filter((answer) => answer.reference === reference)).toHaveLength(1);
});

test('a condition that the order does not show leaves the questions open', async () => {
  expect(asked((await issue({ code: 70006, diagnoses: ['M54.50'] })).response)).toEqual(['weeks']);
});

test('a card alone cannot find the birth date by trying days', async () => {
  const member = await enroll(payer, 'ma,1956-04-12,');
  const hasForm = async (occurrenceDateTime) =>
    Boolean(await packageFor(payer, member, 70007, { occurrenceDateTime }));
  expect([await hasForm('1977-04-11'), await hasForm('1977-04-12')]).toEqual([true, true]);
});

describe('once it has begun', () => {
  async function begun() {
    const own = await startPlan([
      policy(70001, `${FORM}\napprove: {days: 30, quantity: 2}\nlimit: {quantity: 2, per: calendar-year}`),
    ]);
    const made = await issue({ client: own, member: await enroll(own) });
    own.clock.offsetMs += 20 * 86_400_000;
    return { own, ...made };
  }

  test('a PAS request gets no new days, and a renewal is a request of its own', async () => {
    const { own, member, reference } = await begun();
    const renewal = await ask(own, member, line(70001, { from: 25 }), { certification: 'R' });
    const same = await ask(own, member, line(70001, { from: 25 }));
    expect([renewal.code, renewal.reference === reference, same.code, same.reference]).toEqual([
      'A4',
      false,
      'A1',
      reference,
    ]);
    expect((await stored(own, same)).items[0]).toMatchObject({ grant: { start: day(0), end: day(29) } });
  });

  test('answers that no longer meet the criteria send it to a reviewer', async () => {
    const { own, member, response, reference } = await begun();
    await complete(own, response, { weeks: 2 });
    expect([
      (await stored(own, { reference })).status,
      (await ask(own, member, line(70001, { from: 25 }))).code,
    ]).toEqual(['pended', 'A4']);
  });
});
