import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { packagePath } from '../../src/platform/package-root.js';
import { pasExtension } from '../../src/profiles/pas/urls.js';
import { RELEASES } from '../../src/profiles/releases.js';
import { errorsIn } from '../support/conformance.js';
import { act, CANCEL_ALL, CANCELLED, decide, PENDS, pend, update } from '../support/lifecycle.js';
import {
  answers,
  CHILD,
  codesOf,
  cpt,
  decisions,
  errorCodeOf,
  extensionIn,
  hcpcs,
  note,
  refOf,
  request,
  resourceOf,
  resourcesOf,
} from '../support/pas.js';
import { sharedPayer } from '../support/payer.js';
import { example, hasShared, PAS_PACKAGES } from '../support/shared.js';

const payer = sharedPayer();

describe.each(RELEASES)('release %s', (release) => {
  async function submit(bundle) {
    const { status, body } = await payer.submit(bundle, release);
    expect(status, JSON.stringify(body)).toBe(200);
    expect(errorsIn(body, release)).toEqual([]);
    return body;
  }

  test('follows a chain of updates, and untouched items keep their decisions [pas spec-68]', async () => {
    const first = request({ items: [PENDS, {}] });
    const reference = refOf(await submit(first));
    await decide(payer, reference, 'approved', { period: { end: '2099-01-01' } });
    const second = update(first, { items: [PENDS, {}, { service: cpt('99213') }] });
    const third = update(second, { items: [PENDS, CANCELLED, { service: hcpcs('G0154') }] });
    const answers = [
      await submit(second),
      await submit(third),
      await submit(update(third, { items: [], claim: { ...CANCEL_ALL, item: undefined } })),
    ];
    expect(answers.map(codesOf)).toEqual([
      ['A1', 'A1', 'NA'],
      ['A1', 'C', 'A1'],
      ['C', 'C', 'C'],
    ]);
    expect(answers.map(refOf)).toEqual([reference, reference, reference]);
    expect(decisions(answers[1])[0].period.end).toBe('2099-01-01');
    expect(resourceOf(answers[2], 'ClaimResponse').status).toBe('active');
  });

  test.each([
    ['a denied request', async (bundle) => submit(bundle), [{ service: hcpcs('A9270') }]],
    [
      'a cancelled request',
      async (bundle) => (await submit(bundle)) && submit(update(bundle, { claim: CANCEL_ALL })),
      [{}],
    ],
    ['a denied item', async (bundle) => submit(bundle), [{ service: hcpcs('A9270') }, {}]],
  ])('refuses to change %s, with a business error [pas spec-64]', async (_what, prepare, items) => {
    const bundle = request({ items });
    const before = await prepare(bundle);
    const refused = await submit(update(bundle, { items: [{ service: hcpcs('G0154') }] }));
    const [error] = resourceOf(refused, 'ClaimResponse').error;
    expect([
      errorCodeOf(refused),
      extensionIn(error, 'errorFollowupAction').valueCodeableConcept.coding[0].code,
      refOf(refused),
    ]).toEqual(['33', 'N', refOf(before)]);
    expect((await payer.get(`/v${release}/fhir/Bundle/${refOf(before)}`)).body).toEqual(before);
  });

  test.skipIf(!hasShared)("takes the guide's own updates", async () => {
    const names = ['Update', ...(release === '2.2' ? [] : ['Differential'])];
    for (const name of names) {
      const original = example(PAS_PACKAGES[release], 'Bundle-HomecareAuthorizationBundleExample');
      const reference = refOf(await submit(original));
      // This one reuses the identifier of the first, and is newer.
      await submit(example(PAS_PACKAGES[release], 'Bundle-ReferralAuthorizationBundleExample'));
      const updated = await submit(
        example(PAS_PACKAGES[release], `Bundle-HomecareAuthorization${name}BundleExample`),
      );
      expect([refOf(updated), codesOf(updated)]).toEqual([reference, ['A1', 'C', 'A4']]);
    }
  });
});

test('a resent update is applied once, and the first request is no resend after it', async () => {
  const { bundle, reference } = await pend(payer);
  const cancel = update(bundle, { items: [PENDS], claim: CANCEL_ALL });
  const answers = await Promise.all(Array.from({ length: 5 }, () => payer.submit(cancel)));
  expect(
    answers.map(({ body }) => [codesOf(body), resourceOf(body, 'ClaimResponse').meta.versionId]),
  ).toEqual(Array(5).fill([['C'], '2']));
  expect(refOf((await payer.submit(bundle)).body)).not.toBe(reference);
});

test('an update to an unknown request is decided as new, but a cancellation of one is an error', async () => {
  expect(codesOf((await payer.submit(update(request()))).body)).toEqual(['A1']);
  expect(errorCodeOf((await payer.submit(update(request(), { claim: CANCEL_ALL }))).body)).toBe('33');
});

test('an update cannot move a request to another member', async () => {
  const { bundle, reference } = await pend(payer);
  expect(refOf((await payer.submit(update(bundle, { member: CHILD }))).body)).not.toBe(reference);
});

test('a rule does not overrule a reviewer when the item changes', async () => {
  const therapy = (value) => [{ service: cpt('97110'), place: '21', quantity: { value } }];
  const { bundle, reference } = await pend(payer, '2.1', { items: therapy(10) });
  await decide(payer, reference, 'modified', { quantity: 2 });
  expect(
    codesOf((await payer.submit(update(bundle, { items: [{ ...therapy(10)[0], place: '11' }] }))).body),
  ).toEqual(['A4']);
});

test('what a policy asked for decides the item when it comes, and closes the Task', async () => {
  const items = [{ service: hcpcs('E0424') }];
  const bundle = request({ items });
  const asked = (await payer.submit(bundle)).body;
  const statuses = async () =>
    Promise.all(asked.entry.slice(1, 3).map(async ({ fullUrl }) => (await payer.get(fullUrl)).body.status));
  expect(await statuses()).toEqual(['active', 'requested']);
  const { body } = await payer.submit(
    update(bundle, { items, evidence: [answers({ 'oxygen-saturation': 85, 'recent-visit': true })] }),
  );
  expect([codesOf(body), resourcesOf(body, 'Task'), await statuses()]).toEqual([
    ['A1'],
    [],
    ['completed', 'completed'],
  ]);
});

test('what a reviewer asked for goes back to the reviewer', async () => {
  const { bundle, reference } = await pend(payer);
  await decide(payer, reference, 'more-information', {
    documents: [{ loinc: '11506-3', name: 'Progress note' }],
  });
  const asked = (await payer.get(`/fhir/Bundle/${reference}`)).body;
  expect([
    decisions(asked)[0].reason,
    resourceOf(asked, 'CommunicationRequest').payload[0].contentString,
  ]).toEqual(['0U', '11506-3']);
  const { body } = await payer.submit(update(bundle, { items: [PENDS], evidence: [note('11506-3')] }));
  expect(decisions(body)).toMatchObject([{ code: 'A4', reason: '0V' }]);
});

const submitted = async (bundle, release) => (await payer.submit(bundle, release)).body;

test('cancelling a renewal leaves the authorization whose number it carries', async () => {
  const earlier = refOf(await submitted(request()));
  const items = [
    { ...PENDS, extension: [{ url: pasExtension('authorizationNumber'), valueString: `${earlier}-1` }] },
  ];
  const { bundle, reference } = await pend(payer, '2.1', { items });
  expect(refOf(await submitted(update(bundle, { items, claim: CANCEL_ALL })))).toBe(reference);
  expect((await payer.get(`/admin/authorizations/${earlier}`)).body.status).toBe('approved');
});

test.each([
  ['unit', { quantity: { value: 3, unit: 'months' } }],
  ['modifier', { modifier: [cpt('50')] }],
  ['provider', { careTeamSequence: [1] }],
])('a new %s sends a reviewed item back for review', async (_what, change) => {
  const item = { ...PENDS, quantity: { value: 3, unit: 'days' } };
  const { bundle, reference } = await pend(payer, '2.1', { items: [item] });
  await decide(payer, reference);
  const careTeam = [
    {
      extension: [{ url: pasExtension('careTeamClaimScope'), valueBoolean: false }],
      sequence: 1,
      provider: { reference: 'Organization/clinic' },
    },
  ];
  expect(
    codesOf(await submitted(update(bundle, { items: [{ ...item, ...change }], claim: { careTeam } }))),
  ).toEqual(['A4']);
});

test('a late retry of an update undoes nothing, and the first request is no resend after one', async () => {
  const { bundle, reference } = await pend(payer);
  const second = update(bundle, { items: [{ ...PENDS, quantity: { value: 2 } }] });
  await submitted(second);
  await submitted(update(second, { items: [{ ...PENDS, quantity: { value: 5 } }] }));
  await decide(payer, reference);
  const late = await submitted(second);
  expect([refOf(late), codesOf(late)]).toEqual([reference, ['A1']]);
  const anew = await submitted(bundle);
  expect([refOf(anew) === reference, codesOf(anew)]).toEqual([false, ['A4']]);
});

test("another item's new diagnosis leaves a decision alone, and a cancellation leaves a denial", async () => {
  const { bundle, reference } = await pend(payer, '2.1', { items: [PENDS, PENDS] });
  await decide(payer, reference, 'denied', { reason: 'Not shown.' });
  await act(payer, reference, 'decision', { items: [{ sequence: 2, outcome: 'approved' }] });
  const options = { items: [PENDS, PENDS, {}], diagnoses: ['M54.50', 'J44.9'] };
  const second = update(bundle, options);
  expect(codesOf(await submitted(second))).toEqual(['A3', 'A1', 'A1']);
  expect(codesOf(await submitted(update(second, { ...options, claim: CANCEL_ALL })))).toEqual([
    'A3',
    'C',
    'C',
  ]);
});

test('a rule decides again when the answers that it approved on are corrected', async () => {
  const sample = JSON.parse(readFileSync(packagePath('seed/requests/home-oxygen.json'), 'utf8'));
  const first = await submitted(sample);
  const amended = JSON.parse(
    JSON.stringify(sample)
      .replace(/("value(Decimal|Integer)?":)8\d\b/, '$199')
      .replace('"completed"', '"amended"'),
  );
  amended.entry[0].resource.related = [
    {
      claim: { reference: `Claim/${refOf(first)}` },
      relationship: update(sample).entry[0].resource.related[0].relationship,
    },
  ];
  const second = await submitted(amended, '2.0');
  expect([codesOf(first), refOf(second), codesOf(second)]).toEqual([['A1'], refOf(first), ['A4']]);
});

test("a document that came before does not answer a reviewer's later request", async () => {
  const { bundle, reference } = await pend(payer, '2.1', { evidence: [note()] });
  await decide(payer, reference, 'more-information', {
    documents: [{ loinc: '34117-2', name: 'A newer note' }],
  });
  const repeated = update(bundle, { items: [PENDS], evidence: [note()] });
  expect(decisions(await submitted(repeated))[0].note).toContain('Please send');
  expect(
    decisions(await submitted(update(repeated, { items: [PENDS], evidence: [note('34117-2', 'Newer.')] })))[0]
      .note,
  ).toContain('has arrived');
});
