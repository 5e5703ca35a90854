import { expect, test } from 'vitest';
import { attach, BYPASS, currentCodes, providerServer, tasksOf } from '../support/cdex.js';
import { askForToken, assertion, bearing, OTHER_NPI, signIn } from '../support/clients.js';
import { accepted, decide, pend, soon, subscribe, subscription } from '../support/lifecycle.js';
import { mockServer } from '../support/mock-server.js';
import { CLINIC_NPI, request } from '../support/pas.js';
import { sharedPayer } from '../support/payer.js';
import { gfe, polled, submitGfe } from '../support/pct.js';

const payer = sharedPayer();

test("a clearinghouse that stops acting for a provider loses that provider's cases, and the provider keeps them", async () => {
  const receiver = await mockServer();
  const house = await signIn(payer, { npis: [CLINIC_NPI, OTHER_NPI], endpoints: [receiver.url] });
  const path = await subscribe(house, subscription(receiver.url));
  await soon(() => accepted(receiver, 'handshake').length).toBe(1);
  const [{ reference }, kept] = [
    await pend(house, '2.1', { items: [BYPASS] }),
    await pend(house, '2.1', { npi: OTHER_NPI }),
  ];
  const begun = await submitGfe(house, gfe());
  const estimate = (await polled(house, begun)).entry[0].resource.id;
  const [task] = await tasksOf(house);
  const paths = [
    `/fhir/ClaimResponse/${reference}`,
    `/fhir/Task/${task.id}`,
    `/fhir/Bundle/${estimate}`,
    begun.headers['content-location'],
  ];
  const statuses = async (client) =>
    (await Promise.all(paths.map((each) => client.get(each)))).map(({ status }) => status);
  expect(await statuses(house)).toEqual([200, 200, 200, 200]);

  await payer.patch(`/admin/clients/${house.clientId}`, { npis: [OTHER_NPI] });
  expect(await statuses(house)).toEqual([404, 404, 404, 404]);
  expect((await house.get('/fhir/ClaimResponse')).body.entry.map(({ resource }) => resource.id)).toEqual([
    kept.reference,
  ]);
  expect(await tasksOf(house)).toEqual([]);
  expect((await attach(house, reference)).status).toBe(403);
  await decide(payer, reference, 'denied', { reason: 'A private reason.' });
  expect(JSON.stringify((await house.get(`${path}/$events`)).body)).not.toContain(reference);
  expect(await payer.count('subscription_events')).toBe(0);
  expect(await currentCodes(await signIn(payer), reference)).toEqual(['A3']);
});

test('the tokens of a client that was disabled stay void once it is approved again', async () => {
  const client = await signIn(payer);
  for (const verb of ['disable', 'approve'])
    await payer.post(`/admin/clients/${client.clientId}/${verb}`, {});
  expect((await client.submit(request())).status).toBe(401);
  const fresh = (await askForToken(payer, await assertion(payer, client))).body.access_token;
  expect((await bearing(payer, fresh).submit(request())).status).toBe(200);
  expect((await payer.patch(`/admin/clients/${client.clientId}`, { name: 'Renamed' })).status).toBe(200);
  expect((await client.submit(request())).status).toBe(401);
});

test("a Task goes to the provider's own server, and not to that of a clearinghouse which has lost the provider", async () => {
  const [own, relaying] = [await providerServer(), await providerServer()];
  const serving = (server, npis) => signIn(payer, { npis, fhirBase: server.base, endpoints: [server.url] });
  const house = await serving(relaying, [CLINIC_NPI, OTHER_NPI]);
  const { reference } = await pend(house, '2.1', { npi: OTHER_NPI });
  await payer.patch(`/admin/clients/${house.clientId}`, { npis: [CLINIC_NPI] });
  await serving(own, [OTHER_NPI]);
  await decide(payer, reference, 'more-information', { documents: [{ loinc: '34117-2', name: 'History' }] });
  await soon(() => own.tasks.length + relaying.tasks.length).toBe(1);
  expect(relaying.requests).toEqual([]);
});

test('a client that an earlier release disables does not get its tokens back either', async () => {
  const client = await signIn(payer);
  await payer.sql("update clients set status = 'disabled' where id = $1", [client.clientId]);
  await payer.post(`/admin/clients/${client.clientId}/approve`, {});
  expect((await client.submit(request())).status).toBe(401);
});
