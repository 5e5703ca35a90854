import { expect, test } from 'vitest';
import { askForToken, assertion, bearing, OTHER_NPI, signIn } from '../support/clients.js';
import { errorsIn } from '../support/conformance.js';
import { ADULT, CLINIC_NPI, note, refOf, request, resourcesOf } from '../support/pas.js';
import { startPayer } from '../support/payer.js';

const summary = ({ subtype, agent, outcomeDesc, entity }) => [
  subtype[0].code,
  agent[0].who?.identifier.value,
  outcomeDesc,
  ...entity.slice(0, -1).map(({ what }) => what.identifier.value),
];

test('says who touched which member, when, and with what outcome [hrex sec-19]', async () => {
  const payer = await startPayer({ demo: false });
  const [provider, admin] = [await signIn(payer), await signIn(payer, { role: 'admin' })];
  const bundle = request();
  const record = `ClaimResponse/${refOf((await provider.submit(bundle)).body)}`;
  await provider.submit(bundle);
  await provider.submit(request({ npi: OTHER_NPI }));
  await admin.get('/admin/authorizations');
  const search = async (query) =>
    resourcesOf({ entry: [], ...(await admin.get(`/fhir/AuditEvent?${query}`)).body }, 'AuditEvent').map(
      summary,
    );

  expect(await search(`patient=Patient/${ADULT.id}`)).toEqual([
    ['admin.listAuthorizations', admin.clientId, '200', ADULT.id, record],
    ['pas.submit', provider.clientId, '200: resend', ADULT.id, record],
    ['pas.submit', provider.clientId, '200', ADULT.id, record],
  ]);
  expect(await search(`agent=${provider.clientId}&outcome=4`)).toEqual([
    ['pas.submit', provider.clientId, '403: not its provider: NPI 1234567893'],
  ]);
  expect([
    await search('date=lt2020'),
    (await search('date=ge2020-01-01&subtype=pas.submit')).length,
  ]).toEqual([[], 3]);
  expect((await admin.get('/fhir/AuditEvent?member=1')).status).toBe(400);

  const { body } = await admin.get('/fhir/AuditEvent?subtype=pas.submit&_count=2');
  expect(errorsIn(body, '2.1', null)).toEqual([]);
  expect((await admin.get(body.link[1].url)).body.entry).toHaveLength(1);
  expect((await admin.get(body.entry[0].fullUrl)).body).toEqual(body.entry[0].resource);
  for (const change of [
    'delete from audit_events',
    'update audit_events set status = 0',
    'truncate audit_events',
  ])
    await expect(payer.sql(change)).rejects.toThrow('append-only');
});

test('nothing is stored, and nothing is shown, when the audit record cannot be written', async () => {
  const payer = await startPayer();
  const reference = refOf((await payer.submit(request())).body);
  await payer.sql(`create function full_disk() returns trigger language plpgsql as $$ begin raise sqlstate '53100'; end $$;
    create trigger full_disk before insert on audit_events execute function full_disk()`);
  expect([
    (await payer.submit(request())).status,
    (await payer.get(`/admin/authorizations/${reference}`)).status,
  ]).toEqual([503, 503]);
  expect(await payer.count('submissions')).toBe(1);
});

test('no name, member id or token reaches the log', async () => {
  const member = {
    ...ADULT,
    id: 'PLANTEDID7',
    subscriberId: 'PLANTEDSUB7',
    given: 'Plantedgiven',
    family: 'Plantedfamily',
    birthDate: '1931-07-17',
  };
  const roster = `member_id,subscriber_id,first_name,last_name,birth_date,plan,coverage_start\n${[member.id, member.subscriberId, member.given, member.family, member.birthDate]},demo-ppo,2020-01-01`;
  const payer = await startPayer({ demo: false, files: { 'members.csv': roster }, quiet: true });
  const [provider, admin] = [
    await signIn(payer, { npis: [CLINIC_NPI] }),
    await signIn(payer, { role: 'admin' }),
  ];
  const signed = await assertion(payer, provider, { aud: member.family });
  const bundle = request({ member, evidence: [note()] });

  await provider.submit(bundle).set('X-Request-Id', member.id);
  await provider.submit({ ...bundle, type: member.family });
  await provider.submit(`{"name": ${member.family}}`);
  await askForToken(payer, signed);
  await bearing(payer, `${provider.token}x`).submit(bundle);
  await admin.get(`/fhir/AuditEvent?patient=${member.id}`);
  await admin.get(`/fhir/Patient/${member.id}?name=${member.family}&access_token=${admin.token}`);
  // A database error quotes the row that caused it.
  await payer.sql(`create function fail() returns trigger language plpgsql as $$ begin raise '%', chr(10) || '    at ' || new.member_id; end $$;
    create trigger fail before insert on authorizations for each row execute function fail()`);
  expect((await provider.submit(request({ member }))).status).toBe(500);
  await payer.stop();

  const log = payer.logs.join('');
  expect(log).toContain('a request failed');
  for (const secret of [
    'planted',
    member.birthDate,
    ...[provider.token, admin.token, signed].flatMap((jwt) => jwt.split('.').slice(1)),
  ]) {
    expect(log.toLowerCase()).not.toContain(secret.toLowerCase());
  }
});
