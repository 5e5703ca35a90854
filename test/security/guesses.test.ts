import { describe, expect, test } from 'vitest';
import { file, submission } from '../support/cdex.js';
import { OTHER_NPI, signIn } from '../support/clients.js';
import { informationIn, service, sign } from '../support/crd.js';
import { coverage, fetchPackage, formsIn, issuesIn, KNEE } from '../support/dtr.js';
import { inquire, inquiry } from '../support/lifecycle.js';
import { ADULT, CHILD, codesOf, errorCodeOf, note, request } from '../support/pas.js';
import { sharedPayer } from '../support/payer.js';
import { estimateOf } from '../support/pct.js';

const payer = sharedPayer();
const LIMIT = 10;

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const wrongCard = (index) => ({ ...ADULT, id: `WRONG${index}`, subscriberId: `WRONG${index}` });
const wrongBirth = (index) => ({ ...ADULT, birthDate: `${1930 + index}-04-12` });

async function inTurn(members, call) {
  const answers = [];
  for (const member of members) answers.push(await call(member));
  return answers;
}

const pas = (send) => async (client, member) => {
  const { status, body } = await send(client, member);
  return status === 429 ? 'throttled' : JSON.stringify(body).includes('"error":[') ? 'unknown' : 'found';
};
const judged = (text) =>
  text.includes('Too many requests') ? 'throttled' : text.includes('No member') ? 'unknown' : 'found';

const ROUTES = {
  $submit: pas((client, member) => client.submit(request({ member }))),
  $inquire: pas((client, member) => inquire(client, inquiry({ member }))),
  'order-sign': async (client, member) =>
    judged(JSON.stringify(informationIn(await sign(client, [service()], { member })))),
  '$gfe-submit': async (client, member) =>
    judged(JSON.stringify((await estimateOf(client, [{}], { member })).issue ?? '')),
};

describe.each(Object.entries(ROUTES))('%s', (_name, call) => {
  test.each([
    ['cards', wrongCard],
    ['birth dates', wrongBirth],
  ])('stops a client that tries %s for one person, and no other patient or client', async (_what, wrong) => {
    const [client, another] = [await signIn(payer), await signIn(payer)];
    const answers = await inTurn([...times(LIMIT + 2, wrong), ADULT, CHILD], (member) =>
      call(client, member),
    );
    expect(answers).toEqual([...Array(LIMIT).fill('unknown'), ...Array(3).fill('throttled'), 'found']);
    expect(await call(another, ADULT)).toBe('found');
  });
});

test('the count is shared between routes, shown to staff, and over after an hour', async () => {
  const client = await signIn(payer);
  await inTurn(times(LIMIT, wrongCard), (member) => ROUTES['order-sign'](client, member));
  const refused = await client.submit(request());
  expect([refused.status, Number(refused.headers['retry-after']) > 3000]).toEqual([429, true]);
  const { items } = (await payer.get(`/admin/matches?client=${client.clientId}`)).body;
  expect(items.map(({ outcome, operation }) => `${operation} ${outcome}`)).toEqual([
    'pas.submit throttled',
    ...Array(LIMIT).fill('crd.order-sign unmatched'),
  ]);
  await payer.sql("update match_guesses set since = since - interval '61 minutes'");
  expect(codesOf((await client.submit(request())).body)).toEqual(['A1']);
});

test('guesses without a birth date, and guesses sent all at once, are counted', async () => {
  const [undated, hurried] = [await signIn(payer), await signIn(payer)];
  const cards = times(LIMIT + 1, (index) => ({ ...wrongCard(index), birthDate: undefined }));
  expect((await inTurn(cards, (member) => ROUTES.$inquire(undated, member))).at(-1)).toBe('throttled');
  const answers = await Promise.all(times(40, (index) => ROUTES.$inquire(hurried, wrongBirth(index % 30))));
  expect(answers.filter((answer) => answer === 'unknown').length).toBeLessThanOrEqual(LIMIT + 10);
  expect(new Set(answers)).toEqual(new Set(['unknown', 'throttled']));
});

test("a clinic's typos, and one mistake sent again and again, lock nobody out", async () => {
  const client = await signIn(payer);
  // Each of them has the family's number, as a clinic's placeholder or group number might be on every record.
  const strangers = times(60, (index) => ({
    ...ADULT,
    id: `TYPO${index}`,
    given: `${'bcdfghjklm'[index % 10]}${'aeiouy'[Math.floor(index / 10)]}nna`,
    family: `${'bcdfghjklm'[index % 10]}${'aeiouy'[Math.floor(index / 10)]}wood`,
  }));
  const answers = await inTurn([...strangers, ...Array(15).fill(wrongCard(1))], (member) =>
    ROUTES.$submit(client, member),
  );
  expect(new Set(answers)).toEqual(new Set(['unknown']));
  expect(errorCodeOf((await client.submit(request())).body)).toBeUndefined();
});

test('an estimate, which shows balances, needs a whole birth date', async () => {
  const answer = await estimateOf(await signIn(payer), [{}], { member: { ...ADULT, birthDate: '1961' } });
  expect(answer.issue?.[0].diagnostics).toContain('whole birth date');
});

test('a client that sends many unknown cards for forms still gets forms, and no longer learns which cards are known', async () => {
  const client = await signIn(payer);
  const ask = (member) => fetchPackage(client, [coverage(member), KNEE]);
  expect(issuesIn(await ask(ADULT))).toEqual([]);
  await inTurn(times(LIMIT * 5, wrongCard), ask);
  const [known, unknown] = [await ask(ADULT), await ask(wrongCard(99))];
  expect(issuesIn(known)).toEqual([expect.stringContaining('not looked up')]);
  expect([issuesIn(unknown), formsIn(unknown)]).toEqual([issuesIn(known), formsIn(known)]);
  expect(formsIn(known)).toHaveLength(1);
});

test("an attachment cannot be used to try a member's birth dates", async () => {
  const client = await signIn(payer, { npis: [OTHER_NPI] });
  const about = ({ birthDate }) => ({
    ...note(),
    subject: { reference: '#patient' },
    contained: [{ resourceType: 'Patient', id: 'patient', birthDate }],
  });
  const send = async (content) =>
    (await client.post('/fhir/$submit-attachment', submission('T-1', [content], { npi: OTHER_NPI }))).status;
  const statuses = await inTurn([...times(LIMIT, wrongBirth), ADULT], (member) => send(about(member)));
  expect(statuses).toEqual([...Array(LIMIT).fill(400), 429]);
  expect(await send(file({ contentType: 'text/plain', data: 'bm90ZQ==' }))).toBeLessThan(300);
});

test.each([
  [
    'a new prefix on the card and a new first name',
    (index) => ({
      id: `${'XYZ'[index % 3]}Q${'ABCDEFGHIJ'[Math.floor(index / 3)]}${ADULT.id}`,
      given: `Name${'abcdefghijklmnopqrstuvwxyz'[index]}`,
    }),
  ],
  ['a new person code', (index) => ({ id: `${ADULT.subscriberId}-${10 + index}` })],
  ['a longer surname', (index) => ({ family: `Sample-Q${'abcdefghijklmnopqrstuvwxyz'[index]}` })],
])('trying birth dates with %s each time does not start a new count', async (_what, respelt) => {
  const client = await signIn(payer);
  const members = times(LIMIT * 2 + 1, (index) => {
    const member = { ...wrongBirth(index), ...respelt(index) };
    return { ...member, subscriberId: member.id };
  });
  expect((await inTurn(members, (member) => ROUTES.$inquire(client, member))).at(-1)).toBe('throttled');
});

test('namesakes with cards and birth dates of their own do not count against each other', async () => {
  const client = await signIn(payer);
  await inTurn(
    times(LIMIT * 3, (index) => ({ ...wrongCard(index), birthDate: `${1900 + index}-01-01` })),
    (member) => ROUTES.$submit(client, member),
  );
  await inTurn(
    times(LIMIT, (index) => ({ ...wrongCard(index), given: 'Aduke', family: 'Other' })),
    (member) => ROUTES.$submit(client, member),
  );
  expect(await ROUTES.$submit(client, ADULT)).toBe('found');
});

test("staff see who holds the card that was tried, and can lift one client's hold", async () => {
  const clients = [await signIn(payer), await signIn(payer)];
  for (const client of clients)
    await inTurn(times(LIMIT, wrongBirth), (member) => ROUTES.$submit(client, member));
  const [{ clientId }] = clients;
  expect((await payer.get(`/admin/matches?client=${clientId}`)).body.items[0].nearest).toContain(ADULT.id);
  expect((await payer.delete(`/admin/clients/${clientId}/guesses`)).status).toBe(204);
  expect(await inTurn(clients, (client) => ROUTES.$submit(client, ADULT))).toEqual(['found', 'throttled']);
});
