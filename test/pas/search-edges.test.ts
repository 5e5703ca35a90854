import { expect, test } from 'vitest';
import {
  ANY_SERVICE,
  inquire,
  inquiry,
  matchesIn,
  pend,
  subscribe,
  subscription,
} from '../support/lifecycle.js';
import { mockServer } from '../support/mock-server.js';
import { sharedPayer } from '../support/payer.js';

// Nine in the evening of March 1, in the plan's zone.
const payer = sharedPayer({ now: () => new Date('2030-03-02T02:00Z') });

test("an undated item is found on the plan's day of its receipt", async () => {
  await pend(payer);
  const found = async (servicedDate) =>
    matchesIn((await inquire(payer, inquiry({ items: [{ service: ANY_SERVICE, servicedDate }] }))).body)
      .length;
  expect([await found('2030-03-01'), await found('2030-03-02')]).toEqual([1, 0]);
});

test('no part of a search is dropped', async () => {
  expect((await payer.get('/fhir/ClaimResponse?patient.identifier=urn:system|')).status).toBe(400);
  const id = (await subscribe(payer, subscription((await mockServer()).url))).split('/').at(-1);
  const found = async (query) => (await payer.get(`/fhir/Subscription?${query}`)).body.entry?.length ?? 0;
  expect([await found(`_id=${id}`), await found(`_id=${id}&identifier=other`)]).toEqual([1, 0]);
});
