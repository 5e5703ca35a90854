import { expect, test } from 'vitest';
import { CORE } from '../../src/fhir/systems.js';
import { OTHER_NPI } from '../support/clients.js';
import { CLINIC_NPI, faultPaths, resourceOf, resourcesOf } from '../support/pas.js';
import { sharedPayer, startPayer } from '../support/payer.js';
import { amountsIn, eobsIn, estimateOf, gfe, polled, submitGfe } from '../support/pct.js';

const payer = sharedPayer();
const ABSENT = { extension: [{ url: `${CORE}data-absent-reason`, valueCode: 'unknown' }] };
const answerTo = async (bundle, release) =>
  (await polled(payer, await submitGfe(payer, bundle, release))).entry[0].resource;

test('a line is priced under the design of its own day', async () => {
  const design = (effective, deductible) =>
    `name: PPO\nplans: demo-ppo\neffective: ${effective}\nin_network: {deductible: ${deductible}, coinsurance: 0%}`;
  const own = await startPayer({
    files: {
      'benefits/demo-ppo.yaml': design('{to: 2030-06-30}', 500),
      'benefits/later.yaml': design('{from: 2030-07-01}', 3000),
    },
  });
  const [{ item }] = eobsIn(
    await estimateOf(own, [{ items: [{ day: '2030-03-01' }, { day: '2030-08-01' }] }]),
  );
  expect(item.map(({ adjudication }) => amountsIn(adjudication).deductible)).toEqual([500, 2000]);
});

test('two providers under one fullUrl are each named on their own AEOB', async () => {
  const text = JSON.stringify(gfe([{}, { npi: OTHER_NPI, name: 'Imaging Center' }], { release: '2.2' }));
  const packet = await answerTo(text.replaceAll(`provider-${OTHER_NPI}`, `provider-${CLINIC_NPI}`), '2.2');
  const named = ({ provider }) =>
    packet.entry.find(({ fullUrl }) => fullUrl === provider.reference).resource.name;
  expect(eobsIn(packet).slice(1).map(named)).toEqual(['Sample Clinic', 'Imaging Center']);
});

test.each([
  ['status', (claim) => Object.assign(claim, { status: 'cancelled' })],
  ['provider', (claim) => Object.assign(claim.provider, { reference: undefined, display: 'A clinic' })],
  ['identifier', (claim) => Object.assign(claim.identifier[0], { value: undefined, _value: ABSENT })],
])('a Claim whose %s leaves nothing to price or to cite is refused', async (element, change) => {
  const bundle = gfe();
  change(resourceOf(bundle, 'Claim'));
  const { status, body } = await submitGfe(payer, bundle);
  expect([status, faultPaths(body)]).toEqual([400, [`Bundle.entry[0].resource.${element}`]]);
});

test('a local id that equals a listed NPI does not bring a provider into the network', async () => {
  const bundle = gfe([{ npi: OTHER_NPI }]);
  resourcesOf(bundle, 'Organization')[0].identifier.push({ system: 'urn:site', value: CLINIC_NPI });
  expect(amountsIn(eobsIn(await answerTo(bundle))[0].total).discount).toBe(0);
});

test('a period is billed to its end, and one endless word still gives a PDF', async () => {
  const bundle = gfe([{ items: [{ description: 'x'.repeat(200_000) }] }]);
  const servicedPeriod = { start: '2027-12-30', end: '2028-01-05' };
  Object.assign(resourceOf(bundle, 'Claim').item[0], { servicedDate: undefined, servicedPeriod });
  const [{ billablePeriod, form }] = eobsIn(await answerTo(bundle));
  expect([billablePeriod, atob(form.data).slice(0, 4)]).toEqual([servicedPeriod, '%PDF']);
});

test('a packet about one patient with estimates for another is not priced', async () => {
  const bundle = gfe([{}], { release: '2.2' });
  Object.assign(resourceOf(bundle, 'Patient'), {
    name: [{ family: 'Other', given: ['Person'] }],
    birthDate: '1950-01-01',
  });
  expect(faultPaths(await answerTo(bundle, '2.2'))).toEqual(['Bundle.entry[0].resource.subject']);
});
