import { describe, expect, test } from 'vitest';
import { backport } from '../../src/profiles/backport/subscriptions.js';
import { RELEASES } from '../../src/profiles/releases.js';
import {
  accepted,
  decide,
  PENDS,
  pend,
  soon,
  statusIn,
  subscribe,
  subscription,
} from '../support/lifecycle.js';
import { mockServer } from '../support/mock-server.js';
import { startPayer } from '../support/payer.js';
import { hasShared } from '../support/shared.js';
import { expectHapiAccepts, hapiErrors } from './support/hapi.js';

const NOTIFICATION = backport('subscription-notification-r4');
const HEARTBEAT = { extension: [{ url: backport('heartbeat-period'), valueUnsignedInt: 1 }] };

describe.skipIf(!hasShared).each(RELEASES)('a subscription in release %s', (release) => {
  const expectNotification = (bundle) => expectHapiAccepts(release, bundle, NOTIFICATION);

  async function subscribed(options, answer) {
    const [payer, receiver] = [await startPayer(), await mockServer(answer)];
    const path = await subscribe(payer, subscription(receiver.url, options), release);
    const received = async (type) => {
      await soon(() => accepted(receiver, type).length).toBeGreaterThan(0);
      return accepted(receiver, type)[0];
    };
    return { payer, path, received };
  }

  test('the handshake, a heartbeat, the Subscription and its $status', async () => {
    const { payer, path, received } = await subscribed({ channel: HEARTBEAT });
    await expectNotification(await received('handshake'));
    await expectNotification(await received('heartbeat'));
    await expectHapiAccepts(release, (await payer.get(path)).text, backport('subscription'));
    const { body } = await payer.get(`${path}/$status`);
    expect(statusIn(body).type).toBe('query-status');
    await expectHapiAccepts(release, body);
  });

  test('$status after a failed delivery', async () => {
    const { payer, path } = await subscribed({}, () => ({ status: 500 }));
    const status = async () => (await payer.get(`${path}/$status`)).body;
    await soon(async () => statusIn(await status()).status).toBe('error');
    await expectHapiAccepts(release, await status());
  });

  // Later releases refuse a subscription to less than the full resource, and give less only through $events.
  test.each(release === '2.0' ? ['full-resource', 'id-only', 'empty'] : ['full-resource'])(
    'an event with %s content',
    async (content) => {
      const { payer, received } = await subscribed({ content });
      await decide(payer, (await pend(payer, release)).reference);
      await expectNotification(await received('event-notification'));
    },
  );

  test('$events with each content, over two changes to one authorization', async () => {
    const { payer, path } = await subscribed();
    const { reference } = await pend(payer, release, { items: [PENDS, PENDS] });
    await decide(payer, reference);
    await decide(payer, reference, 'denied', { sequence: 2, reason: 'Not shown.' });
    for (const content of ['full-resource', 'id-only', 'empty']) {
      const { body } = await payer.get(`${path}/$events?content=${content}`);
      expect(
        body.entry[0].resource.parameter.filter(({ name }) => name === 'notification-event'),
      ).toHaveLength(2);
      await expectNotification(body);
    }
  });

  test('control: HAPI reports a status without its type', async () => {
    const handshake = await (await subscribed()).received('handshake');
    const [{ resource }] = handshake.entry;
    resource.parameter = resource.parameter.filter(({ name }) => name !== 'type');
    expect((await hapiErrors(release, handshake, NOTIFICATION)).map(({ text }) => text)).toContainEqual(
      expect.stringMatching(/parameter:type/),
    );
  });
});
