import { describe, expect, test } from 'vitest';
import { backport } from '../../src/profiles/backport/subscriptions.js';
import { PAS_TOPIC, pas } from '../../src/profiles/pas/urls.js';
import { errorsIn } from '../support/conformance.js';
import { accepted, act, inquire, matchesIn, soon, statusIn } from '../support/lifecycle.js';
import { mockServer } from '../support/mock-server.js';
import { codesOf, decisions, hcpcs, refOf } from '../support/pas.js';
import { startPayer } from '../support/payer.js';
import { corpus, hasShared } from '../support/shared.js';

/** The test kit has no suite for 2.1.0, so that release gets the bodies of 2.2.1, with the member number that it wants. */
const KITS = { '2.0': '201', 2.1: '221', 2.2: '221' };

function bodyFor(release, name) {
  const body = corpus(`pas/inferno-${KITS[release]}-${name}.json`);
  for (const { resource } of release === '2.1' ? (body.entry ?? []) : []) {
    if (resource.resourceType === 'Patient')
      resource.identifier[0].type = {
        coding: [{ system: 'http://terminology.hl7.org/CodeSystem/v2-0203', code: 'MB' }],
      };
  }
  return body;
}

describe.skipIf(!hasShared).each(Object.keys(KITS).sort())(
  "the steps of Inferno's PAS server suite, in release %s",
  (release) => {
    async function submit(payer, body) {
      const answer = await payer.submit(body, release);
      expect([answer.status, errorsIn(answer.body, release)], answer.text).toEqual([200, []]);
      return answer.body;
    }

    test('subscription, approval, denial, pend, notification and inquiry', async () => {
      const [payer, inferno] = [await startPayer(), await mockServer()];
      const wanted = bodyFor(release, 'subscription');
      const created = await payer.post(`/v${release}/fhir/Subscription`, {
        ...wanted,
        channel: { ...wanted.channel, endpoint: inferno.url },
      });
      expect([created.status, created.body.status]).toEqual([201, 'requested']);
      await soon(async () => (await payer.get(created.headers.location)).body.status).toBe('active');
      const status = { subscription: created.headers.location, topic: PAS_TOPIC };
      expect(accepted(inferno, 'handshake').map(statusIn)).toEqual([
        { ...status, status: 'requested', type: 'handshake', 'events-since-subscription-start': '0' },
      ]);

      expect(codesOf(await submit(payer, bodyFor(release, 'submit-approval')))).toContain('A1');
      // The kit's denial body is its approval body, so a server that decides by content needs another.
      const denial = bodyFor(release, 'submit-approval');
      for (const item of denial.entry[0].resource.item)
        Object.assign(item, {
          productOrService: hcpcs('A9270'),
          extension: item.extension.filter(({ url }) => !/(CodeEnd|requestedService)$/.test(url)),
        });
      expect(codesOf(await submit(payer, denial))).toContain('A3');

      const pended = await submit(payer, bodyFor(release, 'submit-pended'));
      const items = decisions(pended)
        .filter(({ code }) => code === 'A4')
        .map(({ sequence }) => ({ sequence, outcome: 'approved' }));
      expect((await act(payer, refOf(pended), 'decision', { items })).status).toBe(200);
      await soon(() => accepted(inferno).length).toBe(1);
      const [notification] = accepted(inferno);
      const [, focus] = notification.entry;
      expect(statusIn(notification)).toMatchObject({
        ...status,
        status: 'active',
        'events-since-subscription-start': '1',
        'notification-event': { 'event-number': '1', focus: focus.fullUrl },
      });
      for (const { json, headers } of inferno.requests) {
        expect([
          errorsIn(json, release, backport('subscription-notification-r4')),
          headers.authorization,
          headers['content-type'],
        ]).toEqual([[], 'Bearer demo_execution', 'application/fhir+json']);
      }
      if (release === '2.0')
        expect([focus.resource, (await payer.get(focus.fullUrl)).body.preAuthRef]).toEqual([
          undefined,
          refOf(pended),
        ]);
      else
        expect([
          focus.fullUrl.endsWith(`Bundle/${focus.resource.id}`),
          focus.resource.type,
          codesOf(focus.resource).includes('A4'),
        ]).toEqual([true, 'collection', false]);

      for (const name of ['inquire-pended', 'inquire-must-support']) {
        const answer = await inquire(payer, bodyFor(release, name), release);
        expect(answer.status, answer.text).toBe(200);
        expect(matchesIn(answer.body).map(refOf)).toContain(refOf(pended));
        for (const bundle of answer.body.parameter?.map(({ resource }) => resource) ?? [answer.body])
          expect(errorsIn(bundle, release, pas('pas-inquiry-response-bundle'))).toEqual([]);
      }
    });

    test.skipIf(release === '2.0')('updates', async () => {
      const payer = await startPayer();
      const answers = [];
      for (const name of ['1-initial', '2-add-item', '3-modify-cancel', '4-cancel-all'])
        answers.push(await submit(payer, bodyFor(release, `update-${name}`)));
      expect([answers.map(codesOf), new Set(answers.map(refOf)).size]).toEqual([
        [['A1'], ['A1', 'A1'], ['A1', 'C'], ['C', 'C']],
        1,
      ]);
      for (const name of ['1', '2'])
        expect(codesOf(await submit(payer, bodyFor(release, `update-must-support-${name}`)))).toHaveLength(2);
    });

    test('errors', async () => {
      const payer = await startPayer();
      for (const operation of ['submit', 'inquire']) {
        const { status, body } = await payer.post(
          `/v${release}/fhir/Claim/$${operation}`,
          corpus(`pas/inferno-${operation}-empty-bundle.json`),
        );
        expect([status, body.resourceType]).toEqual([400, 'OperationOutcome']);
      }
    });
  },
);
