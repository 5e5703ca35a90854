import { expect, test } from 'vitest';
import { pdex } from '../../src/profiles/pdex/urls.js';
import { signIn } from '../support/clients.js';
import { errorsIn } from '../support/conformance.js';
import {
  ADULT,
  asPayer,
  bulkBody,
  bulkMatch,
  CHILD,
  matchParts,
  patientIdOf,
  placed,
  STRANGER,
} from '../support/members.js';
import { CLINIC_NPI } from '../support/pas.js';
import { sharedPayer, startPayer } from '../support/payer.js';

const payer = sharedPayer();
const EXPIRED = { period: { start: '2022-01-01', end: '2022-01-31' } };

test.each(['2.0', '2.1', '2.2'])('release %s judges each member alone [pdex-154a]', async (release) => {
  const other = await asPayer(payer);
  const { groups, files, manifest } = await bulkMatch(
    other,
    [
      matchParts(ADULT, { id: 'found' }),
      matchParts(STRANGER, { id: 'unknown' }),
      matchParts(CHILD, { id: 'expired', terms: EXPIRED }),
      matchParts(CHILD, { id: 'bad-consent', terms: { status: 'draft', provision: 'none' } }),
      matchParts(CHILD, { id: 'no-card' }).filter(({ name }) => name !== 'CoverageToMatch'),
      matchParts({ ...CHILD, born: 'yesterday' }, { id: 'unreadable' }),
    ],
    release,
  );
  expect(placed(groups)).toEqual({
    match: ['found'],
    nomatch: ['unknown', 'no-card'],
    consentconstraint: ['expired', 'bad-consent'],
  });
  expect(groups.match.member[0].entity.reference).toBe(`Patient/${await patientIdOf(payer, ADULT.memberId)}`);
  expect(groups.consentconstraint.member.map(({ entity }) => entity.reference)).toEqual([
    '#expired',
    '#bad-consent',
  ]);
  expect(groups.match.contained).toEqual([matchParts(ADULT, { id: 'found' })[0].resource]);
  expect(files.OperationOutcome.map(({ issue }) => issue[0].expression[0].slice(0, 23))).toEqual(
    [3, 4, 5].map((at) => `Parameters.parameter[${at}]`),
  );
  expect(
    errorsIn(
      files.Parameters[0],
      release === '2.2' ? release : '2.1',
      pdex('pdex-parameters-multi-member-match-bundle-out'),
    ),
  ).toEqual([]);
  expect(manifest).toMatchObject({
    requiresAccessToken: true,
    request: `${payer.url}/v${release}/fhir/Group/$bulk-member-match`,
  });
});

test('patients who share an id stay apart, and one with two coverages has each pointed to [pdex-153]', async () => {
  const { groups } = await bulkMatch(payer, [
    matchParts(ADULT),
    matchParts(CHILD),
    matchParts({ ...ADULT, memberId: 'OLD', subscriberId: undefined }),
  ]);
  expect(placed(groups)).toEqual({ match: ['theirs', 'submitted-2'], nomatch: ['theirs'] });
  expect(groups.match.member.map(({ entity }) => entity.extension.length)).toEqual([2, 1]);
  expect(Object.values(groups).flatMap((group) => errorsIn(group, '2.2', null))).toEqual([]);
});

test('a body without one readable member is refused at once', async () => {
  const before = await payer.count('batches');
  for (const body of [
    bulkBody([]),
    { resourceType: 'Patient' },
    { ...bulkBody([matchParts(ADULT)]), id: 5 },
    { resourceType: 'Parameters', parameter: [null, 'x', { name: 'MembersToMatch' }] },
    bulkBody([matchParts(ADULT).slice(1)]),
  ])
    expect(
      (await payer.post('/fhir/Group/$bulk-member-match', body)).status,
      JSON.stringify(body).slice(0, 80),
    ).toBe(422);
  expect(await payer.count('batches')).toBe(before);
});

test('a job and its Groups belong to their requester alone [pdex-160]', async () => {
  const [owner, other] = [await asPayer(payer), await asPayer(payer)];
  const { url, manifest, groups } = await bulkMatch(owner, [matchParts(ADULT), matchParts(STRANGER)]);
  const group = `/fhir/Group/${groups.match.id}`;
  const tries = [
    other.get(url),
    other.delete(url),
    other.get(manifest.output[0].url),
    other.get(group),
    other.post(`${group}/$davinci-data-export`, ''),
  ];
  expect((await Promise.all(tries)).map(({ status }) => status)).toEqual([404, 404, 404, 404, 404]);
  const found = async (client, search) =>
    (await client.get(`/fhir/Group?${search}`)).body.entry?.map(({ resource }) => resource.id);
  expect([
    await found(other, ''),
    await found(owner, 'code=nomatch'),
    await found(owner, 'characteristic=match'),
    await found(owner, `identifier=${groups.match.id}`),
    await found(owner, `_count=1&_cursor=${groups.match.id}`),
  ]).toEqual([undefined, [groups.nomatch.id], [groups.match.id], [groups.match.id], [groups.nomatch.id]]);
  expect([
    (await owner.delete(url)).status,
    (await owner.get(url)).status,
    (await owner.get(group)).status,
  ]).toEqual([202, 404, 200]);
});

test('a job that is cancelled while it waits leaves nothing', async () => {
  const own = await startPayer();
  await own.deps.jobRunner.stop();
  const url = (await own.post('/fhir/Group/$bulk-member-match', bulkBody([matchParts(ADULT)]))).headers[
    'content-location'
  ];
  expect(await own.get(url)).toMatchObject({ status: 202, headers: { 'x-progress': '0 of 1' } });
  expect([
    (await own.delete(url)).status,
    (await own.get(url)).status,
    await own.count('jobs'),
    await own.count('batch_items'),
  ]).toEqual([202, 404, 0, 0]);
});

test.each([
  ['no', 'consentconstraint'],
  ['yes', 'nomatch'],
])(
  'a provider needs its own attestation; with confidential_opt_outs: %s an opt-out is %s',
  async (confidential, code) => {
    const own = await startPayer({
      files: {
        'payer.yaml': `name: Plan\npayer_id: DEMO\nplans: {demo-ppo: {name: PPO}}\nmember_match: {confidential_opt_outs: ${confidential}}`,
      },
    });
    const provider = await signIn(own);
    await own.patch(`/admin/members/${CHILD.memberId}/flags`, { providerOptOut: true });
    const members = [
      matchParts(ADULT, { id: 'treated', attestedBy: CLINIC_NPI }),
      matchParts(ADULT, { id: 'foreign', attestedBy: '1234567893' }),
      matchParts(CHILD, { id: 'opted-out', attestedBy: CLINIC_NPI }),
    ];
    const restricted = matchParts(ADULT, { attestedBy: CLINIC_NPI });
    restricted.at(-1).resource.provision.provision = [{ type: 'deny' }];
    expect(placed((await bulkMatch(provider, [restricted], '2.2', 'provider-member-match')).groups)).toEqual({
      match: [],
      nomatch: ['theirs'],
    });
    const { groups, files } = await bulkMatch(provider, members, '2.2', 'provider-member-match');
    expect(placed(groups)).toEqual({
      match: ['treated'],
      nomatch: ['foreign'],
      [code]: code === 'nomatch' ? ['foreign', 'opted-out'] : ['opted-out'],
    });
    expect(
      errorsIn(files.Parameters[0], '2.2', pdex('provider-parameters-multi-member-match-bundle-out')),
    ).toEqual([]);
    expect((await provider.post('/v2.1/fhir/Group/$provider-member-match', bulkBody(members))).status).toBe(
      404,
    );
    own.clock.offsetMs = 31 * 86_400_000;
    expect(await own.deps.batches.find(groups.match.id.slice(0, 36))).toBeUndefined();
  },
);
