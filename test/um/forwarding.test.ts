import { describe, expect, test } from 'vitest';
import { RELEASES } from '../../src/profiles/releases.js';
import { keyPair, register, signIn } from '../support/clients.js';
import {
  accepted,
  act,
  CANCEL_ALL,
  decide,
  PENDS,
  pend,
  soon,
  subscribe,
  subscription,
  update,
} from '../support/lifecycle.js';
import { mockServer } from '../support/mock-server.js';
import { ADULT, codesOf, cpt, decisions, note, resourceOf } from '../support/pas.js';
import { startPayer } from '../support/payer.js';

const VENDOR_POLICIES = `name: MRI\nservices: {cpt: 70551}\nauthorization: required\napprove: {days: 10}\nlimit: {quantity: 1, per: request}
---\nname: Hip\nservices: {cpt: 27130}\nauthorization: required\ndocuments: {loinc: 11506-3, name: Note}\napprove: {days: 10}`;

async function facadeFor(url, client = '', files = {}) {
  const settings = `name: Plan\npayer_id: DEMO\nplans: {demo-ppo: {name: PPO}}\nreview_by: vendor\nsystems:\n  vendor: {pas: "${url}/v{release}/fhir"${client}}`;
  return startPayer({ files: { 'payer.yaml': settings, ...files } });
}

/** Two instances, of which the first signs in to the second. */
async function pair() {
  const vendor = await startPayer({ files: { 'policies/vendor.yaml': VENDOR_POLICIES } });
  const key = keyPair();
  const { clientId } = await register(vendor, {}, key);
  const facade = await facadeFor(vendor.url, `, client_id: ${clientId}, key_file: key.json`, {
    'key.json': { ...key.privateKey.export({ format: 'jwk' }), kid: key.kid },
  });
  const atVendor = async () => (await vendor.get('/admin/authorizations')).body.items;
  return { vendor, facade, clientId, atVendor };
}

describe.each(RELEASES)('release %s', (release) => {
  const current = async (facade, reference) =>
    (await facade.get(`/v${release}/fhir/Bundle/${reference}`)).body;

  test("another instance decides, at once or later, and the decision reaches the provider's subscription", async () => {
    const { vendor, facade, clientId, atVendor } = await pair();
    const receiver = await mockServer();
    const provider = await signIn(facade, { endpoints: [receiver.url] });
    await subscribe(provider, subscription(receiver.url), release);
    await pend(provider, release, {
      items: [{}, { service: cpt('70551'), quantity: { value: 2 }, servicedDate: '2027-01-01' }, PENDS],
    });
    const notified = () => accepted(receiver).map(({ entry }) => codesOf(entry[1].resource));
    await soon(notified).toEqual([['A1', 'A6', 'A4']]);

    const [theirs] = await atVendor();
    expect([theirs.clientId, theirs.items.map(({ sequence }) => sequence)]).toEqual([clientId, [2, 3]]);
    await act(vendor, theirs.preAuthRef, 'decision', {
      items: [{ sequence: 3, outcome: 'denied', reason: 'No imaging is shown.' }],
    });
    await soon(notified).toEqual([
      ['A1', 'A6', 'A4'],
      ['A1', 'A6', 'A3'],
    ]);
    expect(decisions(accepted(receiver)[1].entry[1].resource).slice(1)).toMatchObject([
      { period: { start: '2027-01-01', end: '2027-01-10' } },
      { note: 'No imaging is shown.' },
    ]);
    await soon(() => facade.count('jobs')).toBe(0);
  });

  test('its request for a document, the document and a cancellation all travel', async () => {
    const { facade, atVendor } = await pair();
    const items = [{ service: cpt('27130') }];
    const { bundle, reference } = await pend(facade, release, { items });
    await soon(
      async () =>
        resourceOf(await current(facade, reference), 'CommunicationRequest')?.payload[0].contentString,
    ).toBe('11506-3');
    const documented = update(bundle, { items, evidence: [note('11506-3')] });
    await facade.submit(documented, release);
    await soon(async () => codesOf(await current(facade, reference))).toEqual(['A1']);
    await facade.submit(update(documented, { items, claim: CANCEL_ALL }), release);
    await soon(atVendor).toMatchObject([{ status: 'cancelled', version: 3 }]);
  });
});

test('a request that the other server turns away stays pended, and shows among the failed deliveries', async () => {
  const vendor = await startPayer({
    files: { 'members.csv': 'member_id,first_name,last_name,birth_date,plan,coverage_start\n' },
  });
  const facade = await facadeFor(vendor.url);
  const { reference } = await pend(facade);
  await soon(async () => (await facade.get('/admin/deliveries?state=failed')).body.items).toMatchObject([
    { target: 'vendor', about: { id: reference }, lastError: expect.stringContaining('75') },
  ]);
  expect((await facade.get(`/admin/authorizations/${reference}`)).body).toMatchObject({
    status: 'pended',
    memberId: ADULT.id,
  });
});

test('a retry after an unusable answer is byte for byte the same request', async () => {
  const vendor = await mockServer(() => ({
    body: { resourceType: 'Bundle', entry: [{ resource: { resourceType: 'ClaimResponse', item: 'none' } }] },
  }));
  await pend(await facadeFor(vendor.url));
  await soon(() => vendor.requests.length).toBeGreaterThan(1);
  expect(vendor.requests[1].text).toBe(vendor.requests[0].text);
});

test("an upgrade, a reviewer's later request and an item added after a denial all travel", async () => {
  const { vendor, facade, atVendor } = await pair();
  const items = [PENDS, { service: cpt('99213') }];
  const { bundle, reference } = await pend(facade, '2.1', { items });
  const ours = async () => (await facade.get(`/fhir/Bundle/${reference}`)).body;
  await act(facade, reference, 'expedite');
  await soon(atVendor).toMatchObject([{ urgent: true }]);
  const [{ preAuthRef }] = await atVendor();
  await decide(vendor, preAuthRef, 'more-information', { documents: [{ loinc: '11506-3', name: 'Note' }] });
  await soon(async () => resourceOf(await ours(), 'CommunicationRequest')?.payload[0].contentString).toBe(
    '11506-3',
  );
  await decide(vendor, preAuthRef, 'denied', { reason: 'Not shown.' });
  await soon(async () => codesOf(await ours())).toEqual(['A3', 'NA']);
  await facade.submit(update(bundle, { items: [...items, { service: cpt('70551') }] }));
  await soon(async () => codesOf(await ours())).toEqual(['A3', 'NA', 'A1']);
});

test("a system with some of the items reads a request without the others' items, diagnoses and documents", async () => {
  const facade = await facadeFor((await mockServer()).url);
  const items = [
    { ...PENDS, diagnosisSequence: [1] },
    { service: cpt('99213'), diagnosisSequence: [2], informationSequence: [1] },
  ];
  const { reference } = await pend(facade, '2.1', {
    items,
    diagnoses: ['M54.50', 'F32.9'],
    evidence: [note()],
  });
  const { text } = await (await signIn(facade, { role: 'um', systems: ['vendor'] })).get(
    `/admin/authorizations/${reference}/request`,
  );
  expect(['M54.50', '99213', 'F32.9', 'DocumentReference'].map((word) => text.includes(word))).toEqual([
    true,
    false,
    false,
    false,
  ]);
});
