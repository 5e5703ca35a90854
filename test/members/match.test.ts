import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { hrex } from '../../src/profiles/hrex/urls.js';
import { RELEASES } from '../../src/profiles/releases.js';
import { askForToken, assertion, bearing } from '../support/clients.js';
import { errorsIn } from '../support/conformance.js';
import {
  ADULT,
  asPayer,
  importRoster,
  match,
  matchBody,
  OLD_PAYER,
  outcomeOf,
  patientIdOf,
  STRANGER,
} from '../support/members.js';
import { sharedPayer, startPayer } from '../support/payer.js';

const payer = sharedPayer();

const ROSTER = `member_id,subscriber_id,first_name,middle_name,last_name,suffix,former_last_name,birth_date,plan,coverage_start,dependent,sensitive,payer_opt_out
F100,F100,José,,García-López,Sr,,1970-01-01,demo-ppo,2020-01-01,00,,
F100-A,F100,José,,García-López,Jr,,2005-01-01,demo-ppo,2020-01-01,01,,
F100-B,F100,Dana,,García-López,,,2010-05-05,demo-ppo,2020-01-01,02,,
F100-C,F100,Dina,,García-López,,,2010-05-05,demo-ppo,2020-01-01,03,,
G1,G,Mary,Ann,O'Brien,,Smith,1990-01-01,demo-ppo,2020-01-01,,,
G2,G,Mary,Jane,O'Brien,,,1990-01-01,demo-ppo,2020-01-01,,,
J1,J,Jose,Luis,Sample,,,2001-01-01,demo-ppo,2020-01-01,03,,
J2,J,Jose,,Sample,,,2001-01-01,demo-ppo,2020-01-01,04,,
H1,H,Private,,Sample,,,1980-01-01,demo-ppo,2020-01-01,,yes,
H2,H,Silent,,Sample,,,1981-01-01,demo-ppo,2020-01-01,,,yes`;

beforeAll(async () => expect(await importRoster(payer, ROSTER)).toMatchObject({ created: 10, rejected: [] }));

test.each(RELEASES)(
  'release %s answers in its own form, with one identifier for the person',
  async (release) => {
    const { status, body } = await match(payer, ADULT, {}, release);
    const id = await patientIdOf(payer, ADULT.memberId);
    expect([status, errorsIn(body, release, hrex('parameters-member-match-out'))]).toEqual([200, []]);
    expect(
      body.parameter.map(({ name, valueIdentifier, valueReference }) => [
        name,
        valueIdentifier?.value ?? valueReference.reference,
      ]),
    ).toEqual([['MemberIdentifier', id], ...(release === '2.0' ? [] : [['MemberId', `Patient/${id}`]])]);
  },
);

const jose = { subscriberId: 'F100', first: 'José', last: 'García-López', born: '1970-01-01' };
const dana = { ...jose, first: 'Dana', born: '2010-05-05' };
const mary = { subscriberId: 'G', first: 'Mary', last: "O'Brien", born: '1990-01-01' };

test.each([
  ['case, accents and a hyphen', { ...jose, first: 'JOSE', last: 'garcia lopez' }, 'F100'],
  ['half of a double surname', { ...jose, last: 'Garcia' }, 'F100'],
  ['a spaced card number with a prefix', { ...jose, subscriberId: 'xyz f-100' }, 'F100'],
  ['the junior, by his birth date', { ...jose, born: '2005-01-01', last: 'Garcia-Lopez Jr.' }, 'F100-A'],
  ['a twin, by her own id', { ...dana, memberId: 'f100b' }, 'F100-B'],
  ['a twin, by her person code', { ...dana, code: '2' }, 'F100-B'],
  ['a twin, by the code after the number', { ...dana, subscriberId: 'F100-02' }, 'F100-B'],
  ['a twin, by her middle initial', { ...mary, first: 'Mary J' }, 'G2'],
  ['a former surname', { ...mary, first: 'Mary Ann', last: 'Smith' }, 'G1'],
])('finds %s', async (_what, person, memberId) => {
  expect(outcomeOf(await match(payer, person))).toBe(await patientIdOf(payer, memberId));
});

test.each([
  ['a twin whose name is one slip from the other', dana, 'multiple-matches', 'twin'],
  ['twins with one first name', mary, 'multiple-matches', 'several'],
  ["a twin with the other's card", { ...dana, memberId: 'F100-C' }, 'not-found', 'name'],
  ["a twin with the other's person code", { ...dana, code: '03' }, 'not-found', 'name'],
  ["the junior's name with the senior's birth date", { ...jose, suffix: 'Jr' }, 'not-found', 'suffix'],
  ["the senior with the junior's card", { ...jose, memberId: 'F100-A' }, 'not-found', 'birth-date'],
  ['numbers from two cards', { ...jose, memberId: 'G1' }, 'not-found', 'mixed-cards'],
  [
    'a twin who shares a first name, with a slip in the middle name',
    { subscriberId: 'J', first: 'Jose Lius', last: 'Sample', born: '2001-01-01' },
    'multiple-matches',
    'twin',
  ],
  [
    "one twin's id with the other's code",
    { memberId: 'J1', code: '04', first: 'Jose', last: 'Sample', born: '2001-01-01' },
    'not-found',
    'mixed-cards',
  ],
  ['an unknown card', STRANGER, 'not-found', 'unknown-card'],
  ['a birth year alone', { ...jose, born: '1970' }, 'required', 'too-little'],
])('refuses %s, and tells only the staff why [hrex mm-8, mm-9]', async (_what, person, code, cause) => {
  const answer = await match(payer, person);
  expect([answer.status, outcomeOf(answer)]).toEqual([422, code]);
  expect(answer.text).not.toMatch(/F100|Garc|twin|suffix/i);
  const { items } = (
    await payer.get(`/admin/matches?outcome=failed&request=${answer.headers['x-request-id']}`)
  ).body;
  expect(items).toMatchObject([
    { cause, explanation: expect.any(String), sought: { birthDate: person.born } },
  ]);
});

describe('consent', () => {
  const today = new Date().toLocaleDateString('sv-SE', { timeZone: 'America/New_York' });

  test.each([
    ['has ended', ADULT, { period: { start: '2022-01-01', end: '2022-01-31' } }, /period/],
    [
      'has no end',
      ADULT,
      {
        period: {
          start: '2020-01-01',
          _end: {
            extension: [
              { url: 'http://hl7.org/fhir/StructureDefinition/data-absent-reason', valueCode: 'unknown' },
            ],
          },
        },
      },
      /form/,
    ],
    ['has not begun', ADULT, { period: { start: '2098-01-01', end: '2099-01-01' } }, /period/],
    ['names another recipient', ADULT, { recipient: '1999999984' }, /client is registered/],
    [
      'excludes what cannot be held back',
      { ...ADULT, memberId: 'H1', subscriberId: 'H', first: 'Private', born: '1980-01-01' },
      { policy: 'regular' },
      /honoured\.$/,
    ],
    [
      'is overruled by an opt-out',
      { ...ADULT, memberId: 'H2', subscriberId: 'H', first: 'Silent', born: '1981-01-01' },
      {},
      /honoured\.$/,
    ],
  ])('that %s gives no id [hrex mm-11]', async (_what, person, terms, text) => {
    const { status, body } = await match(await asPayer(payer), person, { terms });
    expect([status, body.issue]).toMatchObject([
      422,
      [{ code: 'business-rule', diagnostics: expect.stringMatching(text) }],
    ]);
  });

  test("holds through its last day, and is kept with the caller's coverage", async () => {
    const other = await asPayer(payer);
    expect((await match(other, ADULT, { terms: { period: { start: today, end: today } } })).status).toBe(200);
    expect((await payer.get(`/admin/matches?client=${other.clientId}`)).body.items).toMatchObject([
      { memberId: ADULT.memberId, consent: { provision: { period: { end: today } } } },
    ]);
    expect((await payer.get(`/admin/members/${ADULT.memberId}`)).body.matchedBy).toContainEqual({
      clientId: other.clientId,
      permission: expect.objectContaining({ audience: 'payer', sensitive: true, end: today }),
      linkedCoverage: expect.objectContaining({
        identifier: [expect.objectContaining({ value: 'THEIRS-1' })],
      }),
    });
  });

  test('that is newer and narrower ends the wider one, even when it cannot be honoured', async () => {
    const [other, person] = [
      await asPayer(payer),
      { memberId: 'H1', first: 'Private', last: 'Sample', born: '1980-01-01' },
    ];
    const path = `/fhir/Patient/${outcomeOf(await match(other, person))}`;
    expect([
      (await other.get(path)).status,
      (await match(other, person, { terms: { policy: 'regular' } })).status,
      (await other.get(path)).status,
    ]).toEqual([200, 422, 404]);
  });

  test('must name this payer, and may exclude sensitive data only if the plan lists it', async () => {
    const strict = await startPayer({
      files: { 'payer.yaml': `name: Plan\nnpi: ${OLD_PAYER}\nplans: {demo-ppo: {name: PPO}}` },
    });
    const causes = [{}, { discloser: '1999999984' }, { policy: 'regular' }].map(
      async (terms) => (await match(strict, ADULT, { terms })).body.issue?.[0].diagnostics,
    );
    expect(await Promise.all(causes)).toEqual([
      undefined,
      expect.stringContaining('discloses'),
      expect.stringContaining('cannot hold that back'),
    ]);
  });
});

test('a caller who guesses cards is stopped, even all at once and even when right [hrex mm-7]', async () => {
  const [guesser, honest] = [await asPayer(payer), await asPayer(payer)];
  const guesses = await Promise.all(
    Array.from({ length: 30 }, (_, index) =>
      match(guesser, { ...ADULT, memberId: `GUESS${index}`, subscriberId: undefined }),
    ),
  );
  expect(guesses.filter(({ status }) => status === 422)).toHaveLength(10);
  const right = await match(guesser, ADULT);
  expect([right.status, Number(right.headers['retry-after']) > 3000]).toEqual([429, true]);
  for (let again = 0; again < 25; again++) expect((await match(honest, ADULT)).status).toBe(200);
  payer.clock.offsetMs = 3_601_000;
  onTestFinished(() => void Object.assign(payer.clock, { offsetMs: 0 }));
  const token = (await askForToken(payer, await assertion(payer, guesser))).body.access_token;
  expect((await match(bearing(payer, token), ADULT)).status).toBe(200);
});

test('a malformed body is 422 with the place, and one that does not parse is 400', async () => {
  const body = matchBody(ADULT);
  body.parameter[1].name = 'OldCoverage';
  const renamed = await payer.post('/fhir/Patient/$member-match', body);
  expect([renamed.status, renamed.text]).toEqual([
    422,
    expect.stringContaining('Send it as CoverageToMatch'),
  ]);
  expect((await payer.post('/fhir/Patient/$member-match', '{')).status).toBe(400);
  expect((await payer.get('/fhir/Patient/$member-match')).status).toBe(405);
  expect(outcomeOf(await match(payer, { ...ADULT, first: 'A\u0000', memberId: 'X\u0000' }))).toMatch(
    /not-found|value|invalid/,
  );
});

test('the scope that PDex proposes is enough, and no name reaches the log', async () => {
  const scope = 'http://hl7.org/fhir/us/davinci-hrex/OperationDefinition/member-match';
  expect((await match(await asPayer(payer, {}, scope), jose)).status).toBe(200);
  expect(payer.logs.join()).not.toMatch(/Garc|F100|1970-01/);
});

test('the Da Vinci configuration and the CapabilityStatement name what each base serves', async () => {
  const { url } = payer;
  expect((await payer.get('/fhir/.well-known/davinci-configuration')).body).toEqual({
    identifier: { system: `${url}/identifiers/payer`, value: 'DEMO' },
    endpoints: {
      davinci_pas_submission_endpoint: `${url}/fhir`,
      ...Object.fromEntries(
        RELEASES.map((release) => [`davinci_pas_submission_endpoint#${release}`, `${url}/v${release}/fhir`]),
      ),
      davinci_dtr_qpackage_endpoint: `${url}/fhir`,
      ...Object.fromEntries(
        RELEASES.map((release) => [`davinci_dtr_qpackage_endpoint#${release}`, `${url}/v${release}/fhir`]),
      ),
      davinci_cdex_attachsubmit_endpoint: `${url}/fhir`,
      'davinci_cdex_attachsubmit_endpoint#2.1': `${url}/v2.2/fhir`,
      davinci_crd_hook_endpoint: url,
      ...Object.fromEntries(
        RELEASES.map((release) => [`davinci_crd_hook_endpoint#${release}`, `${url}/v${release}`]),
      ),
      davinci_pdex_payer_endpoint: `${url}/fhir`,
      'davinci_pdex_payer_endpoint#2.1': `${url}/v2.1/fhir`,
      'davinci_pdex_payer_endpoint#2.2': `${url}/v2.2/fhir`,
      davinci_pdex_provider_endpoint: `${url}/fhir`,
      'davinci_pdex_provider_endpoint#2.2': `${url}/v2.2/fhir`,
    },
  });
  const operations = async (release, type) =>
    (await payer.get(`/v${release}/fhir/metadata`)).body.rest[0].resource
      .find((each) => each.type === type)
      .operation.map(({ name }) => name);
  expect(await operations('2.0', 'Patient')).toEqual(['member-match', 'export', 'everything']);
  expect(
    [await operations('2.1', 'Group'), await operations('2.2', 'Group')].map((names) =>
      names.includes('provider-member-match'),
    ),
  ).toEqual([false, true]);
});
