import { describe, expect, test } from 'vitest';
import { x12 } from '../../src/fhir/systems.js';
import { pas, pasExtension } from '../../src/profiles/pas/urls.js';
import { RELEASES } from '../../src/profiles/releases.js';
import { errorsIn } from '../support/conformance.js';
import {
  ANY_SERVICE,
  byNumber,
  CANCELLED,
  decide,
  inquire,
  inquiry,
  matchesIn,
  PENDS,
  pend,
  update,
} from '../support/lifecycle.js';
import {
  ADULT,
  CHILD,
  codesOf,
  concept,
  cpt,
  errorCodeOf,
  hcpcs,
  refOf,
  request,
  resourceOf,
} from '../support/pas.js';
import { sharedPayer, startPayer } from '../support/payer.js';
import { example, hasShared, PAS_PACKAGES } from '../support/shared.js';

describe.each(RELEASES)('release %s', (release) => {
  const payer = sharedPayer();
  const sent = {};

  async function ask(bundle) {
    const { status, body } = await inquire(payer, bundle, release);
    expect([status, body.resourceType], JSON.stringify(body)).toEqual([
      200,
      release === '2.2' ? 'Parameters' : 'Bundle',
    ]);
    for (const found of body.parameter?.map(({ resource }) => resource) ?? (body.entry ? [body] : []))
      expect(errorsIn(found, release, pas('pas-inquiry-response-bundle'))).toEqual([]);
    return matchesIn(body);
  }

  async function prepare() {
    const requests = {
      nursing: request({
        trace: 'nursing',
        diagnoses: ['I10'],
        items: [{ service: hcpcs('G0154'), servicedPeriod: { start: '2027-01-10', end: '2027-01-20' } }],
      }),
      knee: request({ trace: 'knee', items: [{ ...PENDS, servicedDate: '2027-06-01' }] }),
      child: request({ trace: 'child', member: CHILD }),
    };
    for (const [name, bundle] of Object.entries(requests))
      sent[refOf((await payer.submit(bundle, name === 'knee' ? '2.1' : release)).body)] = name;
  }

  const part = (name, value) => ({
    service: ANY_SERVICE,
    extension: [{ url: pasExtension(name), ...value }],
  });

  test.each([
    ['any service, of this member alone [pas spec-43]', {}, ['knee', 'nursing']],
    ['a code', { items: [{ service: hcpcs('27447') }] }, ['knee']],
    [
      'a range',
      {
        items: [
          {
            ...part('productOrServiceCodeEnd', { valueCodeableConcept: hcpcs('G0160') }),
            service: hcpcs('G0150'),
          },
        ],
      },
      ['nursing'],
    ],
    [
      'a date within the service period',
      { items: [{ service: ANY_SERVICE, servicedDate: '2027-01-15' }] },
      ['nursing'],
    ],
    ['a diagnosis', { diagnoses: ['I10'] }, ['nursing']],
    [
      'a review action',
      { items: [part('reviewActionCode', { valueCodeableConcept: concept(x12(306), 'A4') })] },
      ['knee'],
    ],
    [
      'an expiry date',
      { items: [part('itemCertificationExpirationDate', { valueDate: '2027-01-20' })] },
      ['nursing'],
    ],
    ['a code that nobody asked for', { items: [{ service: cpt('11111') }] }, []],
    ['a number that nobody has', { items: byNumber('NONE') }, []],
    ['another provider', { npi: '1234567893' }, []],
    [
      "the request's identifier, before 2.2",
      { trace: 'nursing' },
      release === '2.2' ? ['knee', 'nursing'] : ['nursing'],
    ],
  ])('selects by %s', async (_what, options, names) => {
    await prepare();
    expect((await ask(inquiry(options))).map((match) => sent[refOf(match)])).toEqual(names);
  });

  test('a number gives the current state of every item, and only for its own member [pas spec-46]', async () => {
    const first = request({ member: CHILD, items: [PENDS, {}] });
    const reference = refOf((await payer.submit(first, release)).body);
    await payer.submit(update(first, { member: CHILD, items: [PENDS, CANCELLED] }), release);
    await decide(payer, reference, 'denied', { reason: 'No imaging was done.' });
    expect((await ask(inquiry({ member: CHILD, items: byNumber(`${reference}-2`) }))).map(codesOf)).toEqual([
      ['A3', 'C'],
    ]);
    expect(await ask(inquiry({ items: byNumber(`${reference}-2`) }))).toEqual([]);
  });

  test('an unknown member is a business error, and an empty Bundle a refusal', async () => {
    expect(
      (await ask(inquiry({ member: { ...ADULT, family: 'Other', given: 'Other' } }))).map(errorCodeOf),
    ).toEqual(['75']);
    expect((await inquire(payer, { ...inquiry(), entry: [] }, release)).status).toBe(400);
  });

  test.skipIf(!hasShared)("answers the guide's own inquiry", async () => {
    const homecare = (
      await payer.submit(example(PAS_PACKAGES[release], 'Bundle-HomecareAuthorizationBundleExample'), release)
    ).body;
    const [match, another] = await ask(example(PAS_PACKAGES[release], 'Bundle-PASClaimInquiryBundleExample'));
    expect([resourceOf(match, 'ClaimResponse').item, another]).toEqual([
      resourceOf(homecare, 'ClaimResponse').item,
      undefined,
    ]);
  });
});

test('a request that was pended for an unknown member is found by naming the same person', async () => {
  const own = await startPayer({
    files: {
      'payer.yaml': 'name: Plan\npayer_id: DEMO\nunknown_member: pend\nplans: {demo-ppo: {name: PPO}}',
    },
  });
  const member = { ...ADULT, id: 'NEW1', subscriberId: 'NEW1' };
  const { reference } = await pend(own, '2.1', { member });
  const ask = async (who) => (await inquire(own, inquiry({ member: who, items: byNumber(reference) }))).body;
  expect([refOf(await ask(member)), errorCodeOf(await ask({ ...member, given: 'Other' }))]).toEqual([
    reference,
    '75',
  ]);
});
