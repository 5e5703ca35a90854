import fc from 'fast-check';
import { expect, test } from 'vitest';
import { act, CANCEL_ALL, CANCELLED, update } from '../support/lifecycle.js';
import { codesOf, cpt, errorCodeOf, hcpcs, refOf, request } from '../support/pas.js';
import { sharedPayer } from '../support/payer.js';

const payer = sharedPayer();

/** The demo plan's answer to each service. */
const SERVICES = { A1: hcpcs('G0154'), A3: hcpcs('A9270'), A4: cpt('27447'), NA: cpt('99213') };
const service = fc.constantFrom(...Object.keys(SERVICES));

const step = fc.oneof(
  { weight: 2, arbitrary: fc.record({ kind: fc.constant('add'), service }) },
  { weight: 3, arbitrary: fc.record({ kind: fc.constant('change'), at: fc.nat(), service }) },
  { weight: 2, arbitrary: fc.record({ kind: fc.constant('cancel item'), at: fc.nat() }) },
  {
    weight: 5,
    arbitrary: fc.record({
      kind: fc.constant('decide'),
      at: fc.nat(),
      outcome: fc.constantFrom('approved', 'denied', 'modified'),
    }),
  },
  { weight: 1, arbitrary: fc.record({ kind: fc.constant('cancel all') }) },
);

/** What should become of the items, or undefined when the step should be refused. */
function model(items, { kind, at, service: wanted, outcome }) {
  const index = at % items.length;
  const item = items[index];
  const codes = items.map(({ code }) => code).filter((code) => code !== 'C');
  if (kind === 'decide')
    return item.code === 'A4'
      ? items.with(index, {
          ...item,
          code: { approved: 'A1', denied: 'A3', modified: 'A6' }[outcome],
          reviewed: true,
        })
      : undefined;
  if (codes.every((code) => code === 'A3')) return undefined;
  const cancel = (each) => (each.code === 'A3' ? each : { ...each, code: 'C' });
  if (kind === 'add') return [...items, { service: wanted, code: wanted }];
  if (kind === 'cancel all') return items.map(cancel);
  if (kind === 'cancel item') return items.with(index, cancel(item));
  if (item.service === wanted || item.code === 'C') return items;
  return item.code === 'A3'
    ? undefined
    : items.with(index, { ...item, service: wanted, code: item.reviewed ? 'A4' : wanted });
}

function asSent(items, { kind, at, service: wanted }) {
  const sent = items.map((item, index) => {
    const chosen = index === at % items.length;
    return {
      service: SERVICES[kind === 'change' && chosen ? wanted : item.service],
      ...((item.code === 'C' || (kind === 'cancel item' && chosen)) && CANCELLED),
    };
  });
  return {
    items: kind === 'add' ? [...sent, { service: SERVICES[wanted] }] : sent,
    claim: kind === 'cancel all' ? CANCEL_ALL : undefined,
  };
}

test('random submissions, updates, decisions and cancellations agree with a model', async () => {
  const property = fc.asyncProperty(
    fc.array(service, { minLength: 1, maxLength: 3 }),
    fc.array(step, { minLength: 3, maxLength: 10 }),
    async (services, steps) => {
      let items = services.map((code) => ({ service: code, code }));
      let latest = request({ items: services.map((code) => ({ service: SERVICES[code] })) });
      let version = 1;
      const reference = refOf((await payer.submit(latest)).body);
      for (const each of steps) {
        const expected = model(items, each);
        if (each.kind === 'decide') {
          const ruling = {
            sequence: (each.at % items.length) + 1,
            outcome: each.outcome,
            reason: 'Because.',
          };
          expect((await act(payer, reference, 'decision', { items: [ruling] })).status).toBe(
            expected ? 200 : 409,
          );
        } else {
          const bundle = update(latest, asSent(items, each));
          const { body } = await payer.submit(bundle);
          expect([refOf(body), errorCodeOf(body)]).toEqual([reference, expected ? undefined : '33']);
          if (expected) latest = bundle;
        }
        items = expected ?? items;
        version += expected ? 1 : 0;
        const { body } = await payer.get(`/fhir/Bundle/${reference}`);
        expect([codesOf(body), Number(body.meta.versionId)]).toEqual([
          items.map(({ code }) => code),
          version,
        ]);
      }
    },
  );
  await fc.assert(property, { seed: 57, numRuns: Number(process.env.RUNS ?? 60) });
}, 600_000);
