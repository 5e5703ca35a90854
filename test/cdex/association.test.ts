import { randomUUID } from 'node:crypto';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { belongsTo } from '../../src/payer/attachments/associate.js';
import { pasExtension } from '../../src/profiles/pas/urls.js';
import { attach, attachmentsOf, currentCodes, HIP, hipPolicy, said } from '../support/cdex.js';
import { OTHER_NPI, signIn } from '../support/clients.js';
import { pend } from '../support/lifecycle.js';
import { ADULT, CHILD, codesOf, note, request } from '../support/pas.js';
import { sharedPayer } from '../support/payer.js';

const ROSTER = `member_id,subscriber_id,first_name,last_name,birth_date,gender,plan,coverage_start,coverage_end
CARD1,CARD1,Parent,Holder,1970-01-01,male,demo-ppo,2020-01-01,
CARD1-02,CARD1,Young,Holder,2010-01-01,male,demo-ppo,2020-01-01,`;

const payer = sharedPayer({ files: hipPolicy() });
const NOTE = [note('11506-3')];

test.each([
  ['its reference', ({ reference }) => [reference]],
  ['an item’s number, in lower case', ({ reference }) => [`${reference.toLowerCase()}-1`]],
  ['the Claim’s identifier', ({ bundle }) => [bundle.entry[0].resource.identifier[0]]],
  ['the same without its system', ({ bundle }) => [bundle.entry[0].resource.identifier[0].value]],
  ['an item’s trace number', ({ trace }) => [trace]],
  [
    'AdminRefNumber',
    ({ reference }) => [
      'unknown',
      { more: [{ name: 'AdminRefNumber', valueIdentifier: { value: reference } }] },
    ],
  ],
  ['the family’s number as the member', ({ reference }) => [reference, { member: ' demo1000' }]],
])('an authorization is found by %s', async (_name, by) => {
  const trace = randomUUID();
  const extension = [
    {
      url: pasExtension('itemTraceNumber'),
      valueIdentifier: { system: 'http://provider.example.org/trace', value: trace },
    },
  ];
  const pended = await pend(payer, '2.1', { items: [{ ...HIP, extension }] });
  const [tracking, options] = by({ ...pended, trace });
  await attach(payer, tracking, NOTE, options);
  expect(await currentCodes(payer, pended.reference)).toEqual(['A1']);
});

test.each([
  ['another member', { member: CHILD.id }],
  ['nobody', { member: 'UNKNOWN' }],
  ['another provider', { npi: OTHER_NPI }],
  ['a claim', { attachTo: 'claim' }],
])(
  'the right tracking id for %s attaches to nothing, before the request or after',
  async (_name, options) => {
    const trace = randomUUID();
    await attach(payer, trace, NOTE, options);
    const { reference } = await pend(payer, '2.1', { items: [HIP], trace });
    expect(said(await attach(payer, reference, NOTE, options))).toMatch(/and held/);
    expect([
      await currentCodes(payer, reference),
      await attachmentsOf(payer, `preAuthRef=${reference}`),
    ]).toEqual([['A4'], []]);
  },
);

test('an identifier of another system is another identifier', async () => {
  const trace = randomUUID();
  await pend(payer, '2.1', { items: [HIP], trace });
  expect(said(await attach(payer, { system: 'http://elsewhere.example.org', value: trace }, NOTE))).toMatch(
    /and held/,
  );
});

test('the subscriber’s own id does not stand for a child whose id the provider knows', async () => {
  await payer.post('/admin/members/import', ROSTER, 'text/csv');
  const member = {
    id: 'CARD1-02',
    subscriberId: 'CARD1',
    given: 'Young',
    family: 'Holder',
    birthDate: '2010-01-01',
    gender: 'male',
  };
  const { reference } = await pend(payer, '2.1', { items: [HIP], member });
  expect(said(await attach(payer, reference, NOTE, { member: 'CARD1' }))).toMatch(/and held/);
  const byCard = await pend(payer, '2.1', { items: [HIP], member: { ...member, id: 'CARD1' } });
  await attach(payer, byCard.reference, NOTE, { member: 'CARD1' });
  expect(await currentCodes(payer, byCard.reference)).toEqual(['A1']);
});

test('one provider can neither send in another’s name nor plant documents for it', async () => {
  const [own, other] = [await signIn(payer), await signIn(payer, { npis: [OTHER_NPI] })];
  const trace = randomUUID();
  expect((await attach(other, trace, NOTE)).status).toBe(403);
  const beside = {
    more: [
      { name: 'ProviderId', valueIdentifier: { system: 'http://hl7.org/fhir/sid/us-npi', value: OTHER_NPI } },
    ],
  };
  expect(said(await attach(other, trace, NOTE, beside))).toMatch(/and held/);
  const { body } = await own.submit(request({ items: [HIP], trace }));
  expect(codesOf(body)).toEqual(['A4']);
  expect((await other.get('/admin/attachments')).status).toBe(403);
});

test('staff join a held attachment whose tracking id is wrong, but not one about someone else', async () => {
  const { reference } = await pend(payer, '2.1', { items: [HIP] });
  const join = async (options) => {
    const id = /as (\S+) and/.exec(said(await attach(payer, randomUUID(), NOTE, options)))[1];
    return [id, await payer.post(`/admin/attachments/${id}/join`, { preAuthRef: reference })];
  };
  expect((await join({ member: CHILD.id }))[1].status).toBe(409);
  const [id, { body }] = await join({ member: ADULT.id });
  expect([body.preAuthRef, await currentCodes(payer, reference)]).toEqual([reference, ['A1']]);
  expect((await payer.post(`/admin/attachments/${id}/join`, { preAuthRef: reference })).status).toBe(409);
});

test('documents belong to a request exactly when tracking id, member and provider all agree', () => {
  const side = fc.record({
    tracking: fc.constantFrom('a', 'b'),
    member: fc.constantFrom('M1', 'M2'),
    npi: fc.constantFrom('1', '2'),
    client: fc.constantFrom('x', 'y'),
  });
  const party = (npi) => ({ npis: [npi], principals: [npi], tins: [], otherIds: [] });
  fc.assert(
    fc.property(side, side, (sent, asked) => {
      const found = belongsTo(
        {
          attachTo: 'preauthorization',
          clientId: sent.client,
          tracking: [{ value: sent.tracking }],
          member: { value: sent.member },
          provider: party(sent.npi),
          vouched: [sent.npi],
        },
        {
          id: 'PA',
          clientId: asked.client,
          memberId: asked.member,
          patient: { ids: [asked.member] },
          provider: party(asked.npi),
          tags: { identifiers: [`|${asked.tracking}`], involved: [] },
        },
      );
      expect(found).toBe(['tracking', 'member', 'npi'].every((name) => sent[name] === asked[name]));
    }),
    { seed: 8, numRuns: 500 },
  );
});
