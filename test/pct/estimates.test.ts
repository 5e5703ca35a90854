import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { packagePath } from '../../src/platform/package-root.js';
import { pct } from '../../src/profiles/pct/urls.js';
import { RELEASES } from '../../src/profiles/releases.js';
import { downloaded, settings, UM_SECRET, webhookAt } from '../support/cdex.js';
import { OTHER_NPI, signIn } from '../support/clients.js';
import { errorsIn } from '../support/conformance.js';
import { soon } from '../support/lifecycle.js';
import { mockServer } from '../support/mock-server.js';
import { ADULT, CHILD, faultPaths, LAPSED, resourceOf } from '../support/pas.js';
import { sharedPayer, startPayer } from '../support/payer.js';
import { amountsIn, balancesIn, eobsIn, estimateOf, gfe, polled, submitGfe } from '../support/pct.js';

const design = (more) => ({ 'benefits/demo-ppo.yaml': `name: PPO\nplans: demo-ppo\n${more}` });
const ELSEWHERE = { npi: OTHER_NPI, name: 'Imaging Center' };
const notesOf = ({ processNote }) => processNote.map(({ text }) => text).join('\n');
const payer = sharedPayer();

test.each([
  [4000, { coinsurance: 300, memberliability: 800, benefit: 1200 }, [4000, 1800, 2200]],
  [1600, { coinsurance: 100, memberliability: 600, benefit: 1400 }, [1600, 1600, 0]],
])(
  'a charge of $2,500 at a rate of $2,000, with $1,000 of $1,500 met and a maximum of $%i',
  async (maximum, shares, balance) => {
    const own = await startPayer({
      files: design(`in_network: {deductible: 1500, coinsurance: 20%, out_of_pocket_maximum: ${maximum}}`),
    });
    for (const release of ['2.1', '2.2']) {
      for (const eob of eobsIn(await estimateOf(own, [{}], { release }))) {
        expect(amountsIn(eob.total)).toEqual({
          submitted: 2500,
          discount: 500,
          noncovered: 0,
          eligible: 2000,
          deductible: 500,
          copay: 0,
          ...shares,
        });
        expect(balancesIn(eob)).toEqual({
          'in individual deductible': [1500, 1500, 0],
          'in individual out-of-pocket-maximum': balance,
        });
      }
    }
    expect(
      await own.sql("select deductible from accumulators where member_id = 'DEMO1001' and year = 2027"),
    ).toEqual([{ deductible: '100000' }]);
  },
);

describe.each(RELEASES)('release %s', (release) => {
  test('several providers share one deductible, and the answer meets its profiles', async () => {
    const claims = [
      { type: 'institutional', items: [{}, { code: 'A9270', charge: 40 }] },
      { ...ELSEWHERE, items: [{ code: '70551', charge: 400 }] },
      {
        npi: '9941339100',
        name: 'Radiologists',
        items: [
          { code: '70551', modifier: '26', charge: 100 },
          { code: '99213', charge: 120 },
          { code: '99212', charge: 50 },
        ],
      },
    ];
    const packet = await estimateOf(payer, claims, {
      release,
      missing: { npi: OTHER_NPI, name: 'Brace Supplier' },
    });
    expect(errorsIn(packet, release, pct(release === '2.2' ? 'aeob-packet' : 'aeob-bundle'))).toEqual([]);
    const [hospital, outside, readers] = eobsIn(packet).filter(({ item }) => item);
    const lines = [hospital, outside, readers].flatMap(({ item }) =>
      item.map(({ adjudication }) => amountsIn(adjudication)),
    );
    expect(lines).toMatchObject([
      { deductible: 500, coinsurance: 300 },
      { noncovered: 40, benefit: 0, memberliability: 40 },
      { eligible: 150, discount: 0, noncovered: 250, deductible: 150, memberliability: 400 },
      { eligible: 70, deductible: 0, coinsurance: 14 },
      { eligible: 92, copay: 25, coinsurance: 0 },
      { eligible: 50, copay: 0, benefit: 50 },
    ]);
    expect(hospital.claim.identifier.value).toBe('GFE-0');
    expect(hospital.item[0].adjudication.at(-1).extension[0].valueCodeableConcept.coding[0].code).toBe(
      'prior-auth',
    );
    expect(notesOf(hospital)).toMatch(
      /not a bill.*prior authorization\): Service 73721.*Not covered: Service A9270/s,
    );
    expect(notesOf(outside)).toContain("Not in your plan's network: Imaging Center");
    expect(balancesIn(hospital)['in family out-of-pocket-maximum']).toEqual([8000, 1839, 6161]);
    if (release !== '2.2') return;
    const [summary] = eobsIn(packet);
    expect([amountsIn(summary.total), notesOf(summary)]).toMatchObject([
      { submitted: 3210, memberliability: 1279 },
      expect.stringContaining('No charges came from: Brace Supplier'),
    ]);
  });

  test.each([
    [
      'an unknown member',
      [{}],
      { member: { ...ADULT, subscriberId: 'NOBODY' } },
      /No member has.*NOBODY/,
      /\.patient$/,
    ],
    [
      'a service without a price',
      [{ items: [{}, { code: '11111', description: 'Odd' }] }],
      {},
      /no in-network price on 2027-08-02 for 11111 \(Odd\)/,
      /\.item\[1\]$/,
    ],
    ['a member who is not covered', [{}], { member: LAPSED }, /no coverage on 2027-08-02/, /\.item\[0\]$/],
  ])(
    '%s gives an OperationOutcome that names it, and no figure',
    async (_name, claims, options, cause, place) => {
      const { entry, type } = await polled(
        payer,
        await submitGfe(payer, gfe(claims, { release, ...options }), release),
      );
      expect([type, entry.length, entry[0].resource.issue]).toMatchObject([
        'batch-response',
        1,
        [
          {
            code: 'processing',
            diagnostics: expect.stringMatching(cause),
            expression: [expect.stringMatching(place)],
          },
        ],
      ]);
    },
  );
});

test('each line falls in its own plan year, and a future year starts from zero', async () => {
  const own = await startPayer({
    files: design('plan_year_starts: 07-01\nin_network: {deductible: 1500, coinsurance: 0%}'),
  });
  const [eob] = eobsIn(
    await estimateOf(own, [{ items: [{ day: '2028-07-01' }, { day: '2028-06-30' }, { day: '2028-07-02' }] }]),
  );
  expect([eob.item.map(({ adjudication }) => amountsIn(adjudication).deductible), eob.benefitPeriod]).toEqual(
    [[1500, 500, 0], { start: '2027-07-01', end: '2029-06-30' }],
  );
});

test('what the rest of the family has paid counts toward the family’s limits', async () => {
  const own = await startPayer();
  const deductible = async () =>
    amountsIn(eobsIn(await estimateOf(own, [{}], { member: CHILD }))[0].total).deductible;
  expect(await deductible()).toBe(1500);
  await own.post(
    '/admin/accumulators/import',
    'Member ID,Year,Deductible Met,OOP Met\nDEMO1001,2027,"$2,900.00","$2,900.00"',
    'text/csv',
  );
  expect(await deductible()).toBe(100);
});

test('a plan without benefits outside its network covers nothing there, and needs no price for it', async () => {
  const own = await startPayer({ files: design('in_network: {copay: 10, copay_per: unit}') });
  const eobs = eobsIn(
    await estimateOf(own, [
      { ...ELSEWHERE, items: [{ code: '11111', charge: 10.05 }] },
      { items: [{ code: '97110', quantity: 3, charge: 300 }] },
    ]),
  );
  expect(eobs.map(({ total }) => amountsIn(total))).toMatchObject([
    { noncovered: 10.05, benefit: 0 },
    { eligible: 97.5, copay: 30 },
  ]);
});

test('the demo’s estimate is priced', async () => {
  const { entry } = await polled(
    payer,
    await submitGfe(payer, readFileSync(packagePath('seed/estimates/knee-imaging.json')), ''),
  );
  expect(amountsIn(eobsIn(entry[0].resource)[0].total).memberliability).toBe(800);
});

test('a packet about two members gets no estimate', async () => {
  expect((await estimateOf(payer, [{}, { member: CHILD }], { release: '2.2' })).issue[0].diagnostics).toMatch(
    /another member/,
  );
});

test.each([
  ['a profile fault', (claim) => Object.assign(claim, { use: 'claim' }), 'Bundle.entry[0].resource.use'],
  [
    'another currency',
    (claim) => Object.assign(claim.item[0].net, { currency: 'EUR' }),
    'Bundle.entry[0].resource.item[0].net',
  ],
  [
    'a negative charge',
    (claim) => Object.assign(claim.item[0].net, { value: -1 }),
    'Bundle.entry[0].resource.item[0].net',
  ],
  [
    'no quantity',
    (claim) => Object.assign(claim.item[0].quantity, { value: 0 }),
    'Bundle.entry[0].resource.item[0].quantity',
  ],
])('%s is refused at once', async (_name, change, place) => {
  const [body, before] = [gfe(), await payer.count('batches')];
  change(body.entry[0].resource);
  const refused = await submitGfe(payer, body);
  expect([refused.status, faultPaths(refused.body), await payer.count('batches')]).toEqual([
    400,
    expect.arrayContaining([place]),
    before,
  ]);
  expect(errorsIn(refused.body, '2.1', pct('gfe-validation-error'))).toEqual([]);
});

test('only the submitter polls, reads and searches, and only for a provider that it acts for', async () => {
  const [own, colleague, other] = [
    await signIn(payer, {}, 'system/Claim.c system/Bundle.rs'),
    await signIn(payer),
    await signIn(payer, { npis: [OTHER_NPI] }),
  ];
  const body = {
    resourceType: 'Parameters',
    parameter: [{ name: 'resource', resource: gfe([{}], { release: '2.2', identifier: 'first' }) }],
  };
  expect((await submitGfe(other, body, '')).status).toBe(403);
  const accepted = await submitGfe(own, body, '');
  const [{ resource: packet }, { resource: index }] = (await polled(own, accepted)).entry;
  expect([
    accepted.headers['x-davinci-release'],
    errorsIn(index, '2.2', pct('aeob-documentreference')),
  ]).toEqual(['2.2', []]);
  const { url } = index.content[0].attachment;
  expect([(await own.get(url)).body, (await own.get('/fhir/Bundle?type=document')).body.total]).toEqual([
    packet,
    1,
  ]);
  expect([
    (await colleague.get(accepted.headers['content-location'])).status,
    (await colleague.get(url)).status,
    (await colleague.get('/fhir/Bundle?type=document')).body.total,
  ]).toEqual([404, 404, 0]);

  const later = await estimateOf(own, [{}], { release: '2.2', replaces: 'first' });
  expect(resourceOf(later, 'Composition').relatesTo).toEqual([
    { code: 'replaces', targetIdentifier: resourceOf(packet, 'Composition').identifier },
  ]);
});

test('the member’s page is one page however much is in it, and goes to the system that reaches members', async () => {
  const portal = await mockServer();
  const own = await startPayer({
    secrets: { UM_SECRET },
    files: {
      'payer.yaml': settings(
        `systems: {${webhookAt('portal', portal.url)}}\nestimates: {deliver_to: portal}`,
      ),
    },
  });
  const items = Array.from({ length: 50 }, (_, index) => ({
    code: ['73721', '99213', 'A9270', 'L1820'][index % 4],
    day: `${2027 + (index % 3)}-08-02`,
    description: `Nguyễn 検査 ${'long '.repeat(80)}`,
  }));
  const pdf = Buffer.from(
    eobsIn(await estimateOf(own, [{ items }, { ...ELSEWHERE, items }]))[0].form.data,
    'base64',
  );
  expect(pdf.toString('latin1').match(/^%PDF|\/Type \/Page\b/g)).toEqual(['%PDF', '/Type /Page']);
  await soon(() => portal.requests.map(({ json }) => [json.type, json.estimate.memberId])).toEqual([
    ['estimate.ready', ADULT.id],
  ]);
  const { links } = portal.requests[0].json.estimate;
  expect(
    (await downloaded(await signIn(own, { role: 'um', systems: ['portal'] }), links.pdf)).body.equals(pdf),
  ).toBe(true);
  expect((await (await signIn(own, { role: 'um', systems: ['vendor'] })).get(links.pdf)).status).toBe(404);
});
