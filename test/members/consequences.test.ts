import { expect, test } from 'vitest';
import { visitor } from '../support/console.js';
import { ask, line, policy, sharedPlan } from '../support/decisions.js';
import { ago, reasons, rosterOf, row, SETTINGS } from '../support/enrollment.js';
import { asPayer, match, OLD_PAYER, outcomeOf } from '../support/members.js';

const payer = sharedPlan([policy(10001)], `${SETTINGS}npi: ${OLD_PAYER}`);
const { csv, periods, member } = rosterOf(payer);

const OPEN = 'ma,2024-01-01,';
const patient = (id) => ({
  id,
  subscriberId: id,
  given: 'Test',
  family: 'Member',
  birthDate: '1956-04-12',
  gender: 'female',
});
const sought = (memberId, first = 'Test') => ({ memberId, first, last: 'Member', born: '1956-04-12' });
const alerts = async () => (await payer.get('/admin/coverage-alerts')).body.items;

test('a retroactive ending flags the authorizations that it touches, until staff or a reinstatement clear them', async () => {
  await csv([row('A1', OPEN), row('A2', OPEN)]);
  const [approved, pended] = [
    await ask(payer, patient('A1'), line(10001)),
    await ask(payer, patient('A2'), line(10009)),
  ];
  expect([approved.code, pended.code]).toEqual(['A1', 'A4']);
  const endings = ['A1', 'A2'].map((id) => row(id, `ma,,${ago(30)}`));
  expect((await csv(endings, '', '?dryRun=true')).flaggedCount).toBe(2);
  expect(await alerts()).toEqual([]);
  await csv(endings);
  expect((await alerts()).map(({ preAuthRef }) => preAuthRef).sort()).toEqual(
    [approved.reference, pended.reference].sort(),
  );

  const staff = visitor(payer);
  expect((await staff.get(`/cases/${approved.reference}`)).text).toContain('Coverage has ended');
  const page = await staff.get('/enrollment');
  expect(page.text).toMatch(new RegExp(`${approved.reference} A1 .*Sources.*No name.*Stored`));
  const csrf = /name="csrf" value="([^"]+)"/.exec(page.html)[1];
  expect((await staff.post('/enrollment/close', { id: approved.reference, csrf })).text).toContain(
    'The alert is closed',
  );
  expect(await alerts()).toMatchObject([{ preAuthRef: pended.reference, memberId: 'A2', status: 'pended' }]);
  await csv(row('A2', OPEN));
  expect(await alerts()).toEqual([]);
  expect((await payer.delete(`/admin/coverage-alerts/${pended.reference}`)).status).toBe(404);
});

test('a merged member keeps history and opt-outs, and both Patient ids resolve', async () => {
  await csv([row('B1', 'ma,2020-01-01,'), row('B2', OPEN)]);
  const { reference: ref } = await ask(payer, patient('B1'), line(10001));
  await payer.patch('/admin/members/B1/flags', { providerOptOut: true });
  const [early, other] = [await asPayer(payer), await asPayer(payer)];
  const ids = [outcomeOf(await match(early, sought('B1'))), outcomeOf(await match(early, sought('B2')))];
  expect(await csv(row('B2', `${OPEN},B1`), ',Prior ID')).toMatchObject({ updated: 1, rejected: [] });

  expect(await periods('B2')).toEqual(['ma 2020-01-01..2023-12-31', 'ma 2024-01-01..']);
  expect((await member('B2')).flags.providerOptOut).toBe(true);
  for (const id of ids) {
    expect((await early.get(`/fhir/Patient/${id}`)).body).toMatchObject({
      id,
      identifier: [{}, { value: 'B2' }],
    });
    expect((await early.get(`/fhir/ExplanationOfBenefit?patient=${id}`)).body.entry).toHaveLength(1);
    expect((await other.get(`/fhir/Patient/${id}`)).status).toBe(404);
  }
  expect((await early.get(`/fhir/ExplanationOfBenefit/${ref}`)).status).toBe(200);
  expect(await ask(payer, patient('B2'), line(10001))).toMatchObject({
    code: 'A4',
    note: expect.stringContaining('duplicate'),
  });
  // The old card still finds the person, and a sender that keeps the old id does not bring them back.
  expect(outcomeOf(await match(other, sought('B1')))).toBe(ids[1]);
  expect(await csv(row('B1', OPEN))).toMatchObject({ created: 0 });
  await payer.delete(`/admin/members/B2/access/${(await member('B2')).matchedBy[0].clientId}`);
  const statuses = await Promise.all(
    [early, other].map(async (client) => (await client.get(`/fhir/Patient/${ids[1]}`)).status),
  );
  expect(statuses.sort()).toEqual([200, 404]);
});

test('two people are never merged, not even twins', async () => {
  const twin = 'Twin,Member,1956-04-12';
  await csv([row('C1', OPEN), row('C2', OPEN, twin), row('C3', OPEN)]);
  const namesake = 'Test,Stranger,1956-04-12';
  const results = [
    await csv(row('C2', `${OPEN},C1`, twin), ',prior_member_id'),
    await csv(row('C2', `${OPEN},C1`), ',prior_member_id'),
    await csv(row('C6', `${OPEN},C1`, namesake), ',prior_member_id'),
    await csv([row('C7', `${OPEN},`), row('C2', `${OPEN},C7`)], ',prior_member_id'),
    await csv([row('C4', `${OPEN},C3`), row('C5', `${OPEN},C3`)], ',prior_member_id'),
  ];
  expect(results.flatMap(reasons)).toEqual(
    [...Array(4).fill(/not merged/), /two new ids/, /two new ids/].map((cause) =>
      expect.stringMatching(cause),
    ),
  );
  expect(await payer.sql("select from member_merges where prior_id like 'C%'")).toEqual([]);
});

test('a newborn is named in one import, and requests under the first name still find her', async () => {
  await csv(row('D1', OPEN, 'Baby Girl,Newborn,1956-04-12'));
  expect(await csv(row('D1', OPEN))).toMatchObject({ updated: 1 });
  expect(
    (await ask(payer, { ...patient('D1'), given: 'Baby Girl', family: 'Newborn' }, line(10001))).code,
  ).toBe('A1');
});

test('address, telephone and language are kept and shared', async () => {
  await csv(
    row('E1', `${OPEN},1 Elm St,Salem,MA,1970,555-0100,Spanish`),
    ',Address 1,City,State,ZIP,Phone,Language',
  );
  await csv(row('E1', `${OPEN},555-0199`), ',Cell Phone');
  const client = await asPayer(payer);
  expect(
    (await client.get(`/fhir/Patient/${outcomeOf(await match(client, sought('E1')))}`)).body,
  ).toMatchObject({
    address: [{ line: ['1 Elm St'], city: 'Salem', state: 'MA', postalCode: '01970' }],
    telecom: [{ system: 'phone', value: '555-0199' }],
    communication: [{ language: { coding: [{ code: 'es' }] } }],
  });
});

test("the old id's ending leaves the new id's coverage", async () => {
  await csv(row('F1', OPEN));
  await csv(
    [row('F2', 'ma,2025-06-01,,add,F1'), row('F1', 'ma,,2025-04-30,term,')],
    ',action,prior_member_id',
  );
  expect(reasons(await csv(row('F1', 'ma,2025-06-01,,delete'), ',action'))).toEqual([
    expect.stringContaining('was changed to another'),
  ]);
  expect(await periods('F2')).toEqual(['ma 2024-01-01..2025-04-30', 'ma 2025-06-01..']);
});
