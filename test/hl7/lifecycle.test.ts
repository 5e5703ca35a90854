import { describe, expect, test } from 'vitest';
import { SYSTEM } from '../../src/fhir/systems.js';
import { pas } from '../../src/profiles/pas/urls.js';
import { PAS_VERSION, RELEASES } from '../../src/profiles/releases.js';
import { importCsv } from '../support/decisions.js';
import { demoResponses } from '../support/demo-responses.js';
import {
  act,
  byNumber,
  CANCEL_ALL,
  CANCELLED,
  decide,
  inquire,
  inquiry,
  matchesIn,
  PENDS,
  pend,
  update,
} from '../support/lifecycle.js';
import { codesOf, cpt, errorCodeOf, refOf, request } from '../support/pas.js';
import { sharedPayer, startPayer } from '../support/payer.js';
import { hasShared } from '../support/shared.js';
import { expectHapiAccepts } from './support/hapi.js';

const RULINGS = [
  { sequence: 1, outcome: 'approved' },
  { sequence: 2, outcome: 'approved', quantity: 1 },
  {
    sequence: 3,
    outcome: 'modified',
    service: { system: SYSTEM.cpt, code: '27446' },
    reason: 'One compartment.',
  },
  { sequence: 4, outcome: 'denied', reason: 'No trial of therapy is shown.' },
];

describe.skipIf(!hasShared).each(RELEASES)('an authorization in release %s', (release) => {
  const payer = sharedPayer();
  const versioned = (name) => `${pas(name)}|${PAS_VERSION[release]}`;

  async function accepted({ status, text, body }) {
    expect(status, text).toBe(200);
    await expectHapiAccepts(release, text, versioned('pas-response-bundle'));
    return body;
  }
  const submitted = async (bundle) => accepted(await payer.submit(bundle, release));

  /** From 2.2.1 the answer is a Parameters, whose Bundles claim the profile themselves. */
  const acceptedAnswer = (answer) =>
    expectHapiAccepts(
      release,
      answer,
      answer.resourceType === 'Bundle' ? versioned('pas-inquiry-response-bundle') : undefined,
    );

  /** The authorization as it now stands, both read and inquired about. */
  async function current(reference) {
    const { body } = await inquire(payer, inquiry({ items: byNumber(reference) }), release);
    expect(matchesIn(body)).toHaveLength(1);
    await acceptedAnswer(body);
    return accepted(await payer.get(`/v${release}/fhir/Bundle/${refOf(matchesIn(body)[0])}`));
  }

  test('inquiries by the submitter, by another provider, without a match and for an unknown member', async () => {
    const { inquiries } = await demoResponses(await startPayer(), release);
    expect(matchesIn(inquiries[0]).length).toBeGreaterThan(1);
    for (const answer of inquiries) await acceptedAnswer(answer);
  });

  test('after an update that adds one item and cancels another', async () => {
    const { bundle, reference } = await pend(payer, release, { items: [PENDS, {}] });
    const changed = update(bundle, { items: [PENDS, CANCELLED, { service: cpt('99213') }] });
    expect(codesOf(await submitted(changed))).toEqual(['A4', 'C', 'NA']);
    await current(reference);
  });

  test('after a cancellation', async () => {
    const { bundle, reference } = await pend(payer, release);
    expect(codesOf(await submitted(update(bundle, { items: [PENDS], claim: CANCEL_ALL })))).toEqual(['C']);
    await current(reference);
  });

  test('the error for a cancellation of an unknown request', async () => {
    expect(errorCodeOf(await submitted(update(request(), { claim: CANCEL_ALL })))).toBe('33');
  });

  test('after a reviewer approves, reduces, replaces and denies', async () => {
    const items = [PENDS, { ...PENDS, quantity: { value: 4 } }, PENDS, PENDS];
    const { reference } = await pend(payer, release, { items });
    await act(payer, reference, 'decision', {
      reviewer: { name: 'Reviewer', npi: '1234567893' },
      items: RULINGS,
    });
    expect(codesOf(await current(reference))).toEqual(['A1', 'A6', 'A6', 'A3']);
  });

  test('after a reviewer asks for a document', async () => {
    const { reference } = await pend(payer, release);
    const { status } = await decide(payer, reference, 'more-information', {
      documents: [{ loinc: '34117-2' }],
    });
    expect(status).toBe(200);
    expect(codesOf(await current(reference))).toEqual(['A4']);
  });

  test('while a reduction is under appeal, after a correction, and as imported', async () => {
    const { reference } = await pend(payer, release, {
      items: [{ ...PENDS, quantity: { value: 4 } }, PENDS],
    });
    await act(payer, reference, 'decision', { items: [{ ...RULINGS[1], sequence: 1 }] });
    await act(payer, reference, 'appeal-request', { items: [{ sequence: 1 }] });
    await act(payer, reference, 'void', { items: [{ sequence: 2 }], reason: 'Sent twice.' });
    expect(codesOf(await current(reference))).toEqual(['A4', 'C']);
    await importCsv(payer, 'authorizations', [
      'request_id,member_id,plan,code,outcome,decided,start,end,quantity,requested_quantity,unit,npi,former_payer',
      'OLD-1,DEMO1001,demo-ppo,98940,partial,2026-03-05,2026-03-06,2026-04-04,6,8,visits,1999999984,Old Plan',
    ]);
    expect(codesOf(await current('OLD-1'))).toEqual(['A6']);
  });

  test('after a denial is overturned on appeal', async () => {
    const { reference } = await pend(payer, release);
    await decide(payer, reference, 'denied', { reason: 'Not shown.' });
    await act(payer, reference, 'appeal', { items: [{ sequence: 1, outcome: 'overturned' }] });
    expect(codesOf(await current(reference))).toEqual(['A1']);
  });
});
