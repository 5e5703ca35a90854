import { expect, test } from 'vitest';
import { SYSTEM, x12 } from '../../src/fhir/systems.js';
import { update } from '../support/lifecycle.js';
import { ADULT, asPayer, bulkBody, matchParts } from '../support/members.js';
import { concept, cpt, orders, request } from '../support/pas.js';
import { startPayer } from '../support/payer.js';

const said = ({ status, body }) => [status, body.issue?.[0].details.text];

/** Items that all leave it to one order to say what is wanted. */
function sharing(code, count, service = concept(x12(1365), '3')) {
  const order = orders.service(code);
  const bundle = request({ items: Array(count).fill({ service, order }) });
  return { ...bundle, entry: [...new Map(bundle.entry.map((entry) => [entry.fullUrl, entry])).values()] };
}

test('a Claim has at most 999 items, bare or in Parameters, unless the operator allows more', async () => {
  const bundle = request({ items: Array(1000).fill({}) });
  const wrapped = { resourceType: 'Parameters', parameter: [{ name: 'resource', resource: bundle }] };
  const payer = await startPayer();
  for (const body of [bundle, wrapped])
    expect(said(await payer.submit(body))).toEqual([
      413,
      'Expected at most 999 items in a Claim, found 1000.',
    ]);
  expect(await payer.count('submissions')).toBe(0);
  const raised = await startPayer({ env: { MAX_CLAIM_ITEMS: '1000' } });
  expect((await raised.submit(bundle)).status).toBe(200);
});

test("an order's long text is not kept or answered once for each item", async () => {
  const payer = await startPayer();
  const { status, body } = await payer.submit(
    sharing({ ...cpt('99213'), text: `x${'😀'.repeat(100_000)}` }, 50),
  );
  expect(status).toBe(200);
  const [{ kept }] = await payer.sql('select length(state::text) as kept from authorizations');
  expect(kept).toBeLessThan(200_000);
  expect(JSON.stringify(body).length).toBeLessThan(400_000);
});

test.each([
  ['only a service type', undefined],
  ['its own code', cpt('99213')],
])('an item with %s, whose order has thousands of codes, is refused by its place', async (_what, service) => {
  const payer = await startPayer();
  const coding = Array.from({ length: 2000 }, (_, n) => ({ system: SYSTEM.cpt, code: `${10_000 + n}` }));
  const answer = await payer.submit(sharing({ coding }, 50, service));
  expect([...said(answer), answer.body.issue[0].expression]).toEqual([
    413,
    expect.stringContaining('more than 8 KB'),
    ['Claim.item[0]'],
  ]);
  expect(await payer.count('submissions')).toBe(0);
});

test('a bulk match has no more members than the operator allows', async () => {
  const other = await asPayer(await startPayer({ env: { MAX_BULK_MEMBERS: '2' } }));
  const send = (count) =>
    other
      .post('/fhir/Group/$bulk-member-match', bulkBody(Array(count).fill(matchParts(ADULT))))
      .set('Prefer', 'respond-async');
  expect((await send(2)).status).toBe(202);
  expect(said(await send(3))).toEqual([413, 'Expected at most 2 members, found 3.']);
});

test('updates cannot add up to more items than one request may have', async () => {
  const payer = await startPayer({ env: { MAX_CLAIM_ITEMS: '2' } });
  const first = request({ items: [{}, {}] });
  await payer.submit(first);
  expect(said(await payer.submit(update(first, { items: [{ sequence: 3 }] })))).toEqual([
    413,
    'Expected at most 2 items with those of earlier requests, found 3.',
  ]);
  expect(await payer.count('submissions')).toBe(1);
  expect((await payer.submit(update(first, { items: [{}, { quantity: { value: 2 } }] }))).status).toBe(200);
});
