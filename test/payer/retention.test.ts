import { expect, test } from 'vitest';
import { sweep } from '../../src/payer/housekeeping.js';
import { attach, BYPASS } from '../support/cdex.js';
import { service, sign } from '../support/crd.js';
import { coverage, fetchPackage, KNEE } from '../support/dtr.js';
import { seedSettings } from '../support/files.js';
import { decide, pend, subscribe, subscription } from '../support/lifecycle.js';
import { ADULT, asPayer, match } from '../support/members.js';
import { mockServer } from '../support/mock-server.js';
import { CLINIC_NPI, hcpcs, refOf, request } from '../support/pas.js';
import { startPayer } from '../support/payer.js';
import { estimateOf } from '../support/pct.js';

const DAY_MS = 86_400_000;

const keeping = (retention) =>
  startPayer({ files: { 'payer.yaml': seedSettings(`retention: ${JSON.stringify(retention)}`) } });

const sweepAfter = ({ deps: { bulk, plan } }, days, retention = plan.settings.retention) =>
  sweep(bulk, new Date(Date.now() + days * DAY_MS), retention);

const TABLES = {
  authorizations: [
    'authorizations',
    'authorization_versions',
    'submissions',
    'tasks',
    'attachments',
    'documents',
  ],
  unmatched_attachments: ['attachments', 'documents'],
  tasks: ['tasks'],
  estimates: ['estimates'],
  matches: ['match_attempts'],
  hook_calls: ['hook_calls', 'guidance', 'card_feedback'],
  form_records: ['form_records'],
  outside_decisions: ['outside_decisions'],
  failed_jobs: ['jobs'],
  audit: ['audit_events'],
};

async function withOneOfEach(payer) {
  const { reference } = await pend(payer, '2.1', { items: [BYPASS] });
  await attach(payer, reference);
  await decide(payer, reference, 'denied', { reason: 'Not needed.' });
  await attach(payer, 'NOBODY-KNOWS');
  await payer.post('/admin/data-requests', {
    memberId: 'DEMO1001',
    npi: CLINIC_NPI,
    query: 'Condition?clinical-status=active',
    due: '2099-01-01',
  });
  await payer.sql("update tasks set status = 'rejected' where status = 'requested'");
  await estimateOf(payer, [{}]);
  await match(await asPayer(payer), ADULT);
  await sign(payer, [service()]);
  await payer.sql("insert into card_feedback values ('demo', 'card', 'accepted', now(), '{}')");
  await fetchPackage(payer, [coverage(), KNEE]);
  await payer.post(
    '/admin/decisions/import',
    'request_id,plan,urgency,received,decided,outcome\nF1,demo-ppo,standard,2026-03-04,2026-03-05,denied',
    'text/csv',
  );
  await payer.sql('delete from jobs');
  await payer.sql(
    "insert into jobs (kind, lane, target, payload, given_up) values ('webhook', 'lane', 'um', '{}', true)",
  );
}

test('nothing is deleted by default, and each setting deletes its own kind of record once that is old enough', async () => {
  const payer = await keeping({});
  await withOneOfEach(payer);
  const names = [...new Set(Object.values(TABLES).flat())];
  const counts = async () =>
    Object.fromEntries(await Promise.all(names.map(async (name) => [name, await payer.count(name)])));
  const shrunkBy = async (...given) => {
    const before = await counts();
    await sweepAfter(payer, ...given);
    const after = await counts();
    return names.filter((name) => after[name] < before[name]).sort();
  };
  expect(await shrunkBy(5000)).toEqual([]);
  for (const [kind, tables] of Object.entries(TABLES)) {
    expect(await shrunkBy(100, { [kind]: 1000 }), kind).toEqual([]);
    expect(await shrunkBy(100, { [kind]: 30 }), kind).toEqual(tables.toSorted());
  }
  const { audit_events, ...others } = await counts();
  expect(Object.values(others).filter(Boolean)).toEqual([]);
  expect(await payer.sql('select distinct operation from audit_events')).toEqual([
    { operation: 'retention.prune' },
  ]);
  await expect(payer.sql('delete from audit_events')).rejects.toThrow('append-only');
});

test('an authorization stays while it is pended, while an approval runs or a Task is open, and while a notice of it is owed', async () => {
  const payer = await keeping({ authorizations: 30 });
  const submit = async (item) => refOf((await payer.submit(request({ items: [item] }))).body);
  const receiver = await mockServer(() => ({ status: 500 }));
  const owed = (await pend(payer)).reference;
  await subscribe(payer, subscription(receiver.url));
  await decide(payer, owed, 'denied', { reason: 'Not needed.' });
  const kept = [
    owed,
    (await pend(payer)).reference,
    await submit({ service: hcpcs('G0154'), servicedDate: '2090-03-01' }),
  ];
  kept.push(await submit({ service: hcpcs('A9270') }));
  const asked = {
    memberId: 'DEMO1001',
    attachTo: 'preauthorization',
    reference: kept.at(-1),
    organizationNpi: CLINIC_NPI,
    documents: [{ loinc: '34117-2', name: 'History' }],
  };
  expect((await payer.post('/admin/attachment-requests', asked)).status).toBe(201);
  // More than a batch of them.
  for (let count = 0; count < 12; count++)
    await Promise.all(Array.from({ length: 10 }, () => submit({ service: hcpcs('A9270') })));
  await sweepAfter(payer, 40);
  expect((await payer.sql('select id from authorizations')).map(({ id }) => id).sort()).toEqual(kept.sort());
  expect(await payer.count('submissions')).toBe(4);
  expect((await payer.get('/fhir/Bundle')).body.entry).toHaveLength(4);
});

test('a retention setting that is not known, or is no number of days, is refused by its line', async () => {
  await expect(keeping({ authorisations: 30 })).rejects.toThrow(/payer.yaml:\d+: .*authorisations/);
  await expect(keeping({ audit: 0 })).rejects.toThrow(/payer.yaml:\d+: .*audit/);
});
