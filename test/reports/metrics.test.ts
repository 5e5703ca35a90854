import { once } from 'node:events';
import { createServer } from 'node:net';
import { expect, test } from 'vitest';
import { attach, BYPASS, downloaded } from '../support/cdex.js';
import { signIn } from '../support/clients.js';
import { device, sign } from '../support/crd.js';
import { coverage, fetchPackage, order } from '../support/dtr.js';
import { decide, pend } from '../support/lifecycle.js';
import { request } from '../support/pas.js';
import { startPayer } from '../support/payer.js';

const exported = async (payer, path) =>
  String((await downloaded(payer, `/admin/reports/${path}`)).body)
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));

test('PASMetricData follows a request from its pend to its decision, and names no patient', async () => {
  const payer = await startPayer();
  const { reference } = await pend(payer, '2.1', { items: [BYPASS] });
  await attach(payer, reference);
  await decide(payer, reference, 'denied', { reason: 'Not shown.' });
  const records = await exported(payer, 'pas');
  expect(records).toMatchObject([
    {
      source: 'payer-src',
      exchange: [
        { type: 'initial', httpResponse: '200' },
        { type: 'initialDocToPayer' },
        { type: 'subsequent' },
      ],
      itemDetail: [{ result: 'denied', responsesRequired: 3, denialReason: expect.any(String) }],
      requestedDoc: [{ submissionMethod: 'CDex' }],
    },
  ]);
  expect(JSON.stringify(records)).not.toMatch(/DEMO100|Sample|1961/);
  expect(await exported(payer, 'pas?from=2100-01-01T00:00:00Z')).toEqual([]);
});

test('CRDMetricData and DTRMetricData have a record for each call', async () => {
  const payer = await startPayer();
  await sign(payer, [device()]);
  await fetchPackage(payer, [coverage(), order('E1390')]);
  expect([await exported(payer, 'crd'), await exported(payer, 'dtr')]).toMatchObject([
    [{ hookType: 'order-sign' }],
    [{ source: expect.any(String) }],
  ]);
});

test('Prometheus metrics need an administrator, or a port of their own', async () => {
  const probe = createServer();
  await once(probe.listen(0, '127.0.0.1'), 'listening');
  const { port } = probe.address();
  await once(probe.close(), 'close');
  const payer = await startPayer({ env: { METRICS_PORT: String(port) } });
  await payer.submit(request());
  await pend(payer);
  expect((await (await signIn(payer)).get('/metrics')).status).toBe(403);
  payer.clock.offsetMs = 8 * 86_400_000;
  const lines = (await (await fetch(`http://127.0.0.1:${port}/metrics`)).text()).split('\n');
  expect(lines).toEqual(
    expect.arrayContaining([
      'payer_facade_request_duration_seconds_count{operation="pas.submit",status="200"} 2',
      'payer_facade_decisions_total{outcome="approved",by="rule"} 1',
      'payer_facade_cases_pended{urgency="standard"} 1',
      'payer_facade_cases_overdue{urgency="standard"} 1',
      expect.stringMatching(/^payer_facade_oldest_case_age_seconds\{urgency="standard"\} 6912\d\d/),
    ]),
  );
});
