import { expect, test } from 'vitest';
import { pdex } from '../../src/profiles/pdex/urls.js';
import { RELEASES } from '../../src/profiles/releases.js';
import { usCore } from '../../src/profiles/us-core/urls.js';
import { signIn } from '../support/clients.js';
import { errorsIn } from '../support/conformance.js';
import {
  ADULT,
  asPayer,
  bulkMatch,
  CHILD,
  download,
  finish,
  match,
  matchParts,
  outcomeOf,
  patientIdOf,
  STRANGER,
  withHistory,
} from '../support/members.js';
import { CLINIC_NPI } from '../support/pas.js';
import { startPayer } from '../support/payer.js';

const resources = ({ body }) => body.entry?.map(({ resource }) => resource) ?? [];
const shown = (found, refs) => Object.keys(refs).filter((name) => found.some(({ id }) => id === refs[name]));

test('what is read follows the permission, as it is at the time of reading', async () => {
  const payer = await startPayer();
  const refs = await withHistory(payer);
  const [other, outsider, provider] = [await asPayer(payer), await asPayer(payer), await signIn(payer)];
  const id = outcomeOf(await match(other, ADULT, { terms: false }));
  const everything = (client) => client.get(`/fhir/Patient/${id}/$everything`);
  expect((await everything(other)).status).toBe(404);

  await match(other, ADULT);
  const all = resources(await everything(other));
  expect(shown(all, refs)).toEqual(['approved', 'partial', 'pended', 'sensitive']);
  expect(all.find((each) => each.id === refs.partial).item.map(({ sequence }) => sequence)).toEqual([1]);
  await match(other, ADULT, { terms: { policy: 'regular' } });
  expect(shown(resources(await everything(other)), refs)).toEqual(['approved', 'partial', 'pended']);
  await bulkMatch(provider, [matchParts(ADULT, { attestedBy: CLINIC_NPI })], '2.2', 'provider-member-match');
  expect(shown(resources(await everything(provider)), refs)).toEqual([
    'approved',
    'partial',
    'denied',
    'pended',
  ]);

  const paths = [`Patient/${id}`, `Coverage/${all[1].id}`, `ExplanationOfBenefit/${refs.approved}`];
  const searches = [
    `Patient?identifier=${id}`,
    `Patient?identifier=${ADULT.memberId}`,
    `Coverage?patient=Patient/${id}`,
    `ExplanationOfBenefit?identifier=${refs.approved}`,
  ];
  const reach = async (client) => [
    ...(await Promise.all(paths.map(async (path) => (await client.get(`/fhir/${path}`)).status))),
    ...(await Promise.all(searches.map(async (path) => resources(await client.get(`/fhir/${path}`)).length))),
  ];
  const [OPEN, SHUT] = [
    [200, 200, 200, 1, 1, 1, 1],
    [404, 404, 404, 0, 0, 0, 0],
  ];
  expect([await reach(other), await reach(outsider)]).toEqual([OPEN, SHUT]);
  for (const hidden of [refs.denied, refs.sensitive])
    expect((await other.get(`/fhir/ExplanationOfBenefit/${hidden}`)).status).toBe(404);
  await payer.patch(`/admin/members/${ADULT.memberId}/flags`, { payerOptOut: true });
  expect([await reach(other), await reach(provider)]).toEqual([SHUT, OPEN]);
  expect(
    (
      await payer.sql(`select from audit_events where member_id = $1 and operation = 'pdex.everything'`, [
        ADULT.memberId,
      ])
    ).length,
  ).toBe(3);
});

test('resources meet their profiles, can be searched, and end with the consent', async () => {
  const payer = await startPayer();
  const refs = await withHistory(payer);
  const id = await patientIdOf(payer, ADULT.memberId);
  await bulkMatch(payer, [matchParts(ADULT, { attestedBy: CLINIC_NPI })], '2.2', 'provider-member-match');
  const profiles = {
    Patient: usCore('patient'),
    ExplanationOfBenefit: pdex('pdex-priorauthorization'),
    Coverage: null,
  };
  for (const release of RELEASES) {
    const all = resources(await payer.get(`/v${release}/fhir/Patient/${id}/$everything`));
    expect([all.length, all.flatMap((each) => errorsIn(each, release, profiles[each.resourceType]))]).toEqual(
      [6, []],
    );
  }
  const search = async (query) =>
    shown(resources(await payer.get(`/fhir/ExplanationOfBenefit?patient=${id}&${query}`)), refs);
  expect([
    await search('service-date=2030-03-02'),
    await search('type=oral'),
    await search('_lastUpdated=lt2020'),
    await search(`_id=${refs.denied}`),
  ]).toEqual([['approved'], [], [], ['denied']]);
  expect((await payer.get('/fhir/Patient')).status).toBe(400);

  payer.clock.offsetMs = Date.parse('2029-06-01') - Date.now();
  await match(payer, ADULT, { terms: { period: { start: '2020-01-01', end: '2029-12-31' } } });
  expect(await search('')).toEqual(['approved', 'pended']);
  payer.clock.offsetMs = Date.parse('2030-01-02') - Date.now();
  expect(await search('')).toEqual([]);
});

test("an export has the Group's members, by its filters, and an opt-out holds even after it ran [pdex-167, pdex-296]", async () => {
  const payer = await startPayer();
  await withHistory(payer);
  const other = await asPayer(payer);
  const { groups } = await bulkMatch(other, [matchParts(ADULT), matchParts(CHILD), matchParts(STRANGER)]);
  const start = (parameter, query = '', group = groups.match) =>
    other.post(
      `/fhir/Group/${group.id}/$davinci-data-export${query}`,
      parameter ? { resourceType: 'Parameters', parameter } : '',
    );
  const sizes = ({ files }) =>
    Object.fromEntries(Object.entries(files).map(([type, list]) => [type, list.length]));
  const exported = async (...given) => sizes(await finish(other, await start(...given)));

  const whole = await finish(
    other,
    await start([{ name: 'exportType', valueCanonical: 'hl7.fhir.us.davinci-pdex#payertopayer' }]),
  );
  expect(sizes(whole)).toEqual({ Patient: 2, Coverage: 2, ExplanationOfBenefit: 4 });
  const child = await patientIdOf(payer, CHILD.memberId);
  expect(
    await exported(
      [`Patient/${child}`, 'Patient/outside'].map((reference) => ({
        name: 'patient',
        valueReference: { reference },
      })),
    ),
  ).toEqual({ Patient: 1, Coverage: 1 });
  expect(await exported(undefined, '?_type=Patient,Condition')).toEqual({ Patient: 2, OperationOutcome: 1 });
  expect(await exported([{ name: '_since', valueInstant: '2099-01-01T00:00:00Z' }])).toEqual({});
  expect(sizes(await finish(other, await other.get('/fhir/Patient/$export?_type=Patient')))).toEqual({
    Patient: 2,
  });
  const refused = [
    start(undefined, '?_typeFilter=Patient?gender=male'),
    start(undefined, '?exportType=hl7.fhir.us.davinci-pdex%23provider-delta'),
    start(undefined, '', groups.nomatch),
  ];
  expect((await Promise.all(refused)).map(({ status }) => status)).toEqual([400, 400, 422]);

  await payer.patch(`/admin/members/${ADULT.memberId}/flags`, { payerOptOut: true });
  expect((await download(other, whole.manifest.output[0].url)).map(({ id }) => id)).toEqual([child]);
  expect(await exported()).toEqual({ Patient: 1, Coverage: 1 });
});

test("a token's scopes limit the types that it gets", async () => {
  const payer = await startPayer();
  const other = await asPayer(payer, {}, 'system/Patient.rs');
  const id = outcomeOf(await match(other, ADULT));
  expect(
    resources(await other.get(`/fhir/Patient/${id}/$everything`)).map(({ resourceType }) => resourceType),
  ).toEqual(['Patient']);
  expect(Object.keys((await finish(other, await other.get('/fhir/Patient/$export'))).files)).toEqual([
    'Patient',
    'OperationOutcome',
  ]);
});
