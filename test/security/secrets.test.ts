import { randomBytes } from 'node:crypto';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Secrets } from '../../src/platform/secrets.js';
import { accepted, decide, pend, soon, subscribe, subscription } from '../support/lifecycle.js';
import { patientIdOf } from '../support/members.js';
import { mockServer } from '../support/mock-server.js';
import { startPayer } from '../support/payer.js';

const newKey = () => randomBytes(32).toString('base64');

test('secrets that were stored in the clear are encrypted, and move to a new key, and go on working', async () => {
  const receiver = await mockServer();
  const first = await startPayer();
  const hook = (secret) =>
    subscription(receiver.url, { channel: { header: [`Authorization: Bearer ${secret}`] } });
  await subscribe(first, hook('earlier-secret'));
  await soon(() => accepted(receiver, 'handshake').length).toBe(1);
  const patientId = await patientIdOf(first, 'DEMO1001');
  const [{ value: idKey }] = await first.sql("select value from settings where name = 'patient id key'");
  await first.stop();

  const [old, next] = [newKey(), newKey()];
  const restart = (...keys) =>
    startPayer({ database: first.databaseUrl, env: { SECRETS_KEYS: keys.join() } });
  const reading = await restart('none', old);
  expect(JSON.stringify(await first.sql('select details from subscriptions'))).toContain('earlier-secret');
  const sealing = await restart(old);
  expect((await reading.get('/fhir/Subscription')).body.entry).toHaveLength(1);
  await reading.stop();
  await subscribe(sealing, hook('later-secret'));
  await soon(() => accepted(receiver, 'handshake').length).toBe(2);
  await sealing.stop();
  const stored = JSON.stringify(
    await first.sql(
      'select details::text from subscriptions union all select value from settings union all select jobs::text from jobs',
    ),
  );
  for (const secret of ['earlier-secret', 'later-secret', idKey]) expect(stored).not.toContain(secret);

  await expect(restart()).rejects.toThrow(/not in SECRETS_KEYS/);
  await expect(restart(next)).rejects.toThrow(/not in SECRETS_KEYS/);
  await (await restart(next, old)).stop();
  const rotated = await restart(next);
  await decide(rotated, (await pend(rotated)).reference);
  await soon(() => accepted(receiver).length).toBe(2);
  expect(
    receiver.requests
      .slice(-2)
      .map(({ headers }) => headers.authorization)
      .sort(),
  ).toEqual(['Bearer earlier-secret', 'Bearer later-secret']);
  expect(await patientIdOf(rotated, 'DEMO1001')).toBe(patientId);
  expect([sealing, rotated].flatMap(({ logs }) => logs).join('')).not.toMatch(/-secret/);
});

test('a key of the wrong length is refused without being quoted', async () => {
  await expect(startPayer({ env: { SECRETS_KEYS: 'hunter2' } })).rejects.toThrow(
    /^Environment variable SECRETS_KEYS: expected keys of 32 bytes(?!.*hunter2)/,
  );
});

test('any value comes back as it was sealed, and none comes back once a byte of it is changed', () => {
  const secrets = new Secrets([newKey()]);
  fc.assert(
    fc.property(fc.dictionary(fc.string(), fc.string({ unit: 'binary' })), fc.nat(), (value, place) => {
      const sealed = JSON.parse(secrets.sealJson(value));
      expect(secrets.openJson(sealed)).toEqual(value);
      const bytes = Buffer.from(sealed.slice(secrets.currentPrefix.length), 'base64');
      bytes[place % bytes.length] ^= 1;
      expect(() => secrets.openJson(secrets.currentPrefix + bytes.toString('base64'))).toThrow();
    }),
    { seed: 1 },
  );
});
