import { join } from 'node:path';
import { expect, test } from 'vitest';
import { bearing, keyPair } from '../support/clients.js';
import { scratch } from '../support/files.js';
import { startPayer } from '../support/payer.js';
import { cli } from '../support/process.js';

test('the first administrator is made on the command line, gets a token, and can be disabled', async () => {
  const payer = await startPayer({ demo: false });
  const env = { DATABASE_URL: payer.databaseUrl, BASE_URL: payer.url };
  const { privateKey, publicKey } = keyPair();
  const folder = scratch({
    'private.pem': privateKey.export({ type: 'pkcs8', format: 'pem' }),
    'public.pem': publicKey.export({ type: 'spki', format: 'pem' }),
  });
  const add = (file) =>
    cli(['clients', 'add', '--name', 'Operations', '--role', 'admin', '--key', join(folder, file)], env);
  expect(await add('private.pem')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('is a private key'),
  });

  const clientId = (await add('public.pem')).stdout.trim();
  const token = () => cli(['token', '--client-id', clientId, '--key', join(folder, 'private.pem')], env);
  expect(
    (await bearing(payer, (await token()).stdout.trim()).get('/admin/clients')).body.items,
  ).toMatchObject([{ clientId, role: 'admin' }]);

  await cli(['clients', 'disable', clientId], env);
  expect((await cli(['clients', 'list'], env)).stdout).toMatch(/disabled +admin +Operations/);
  await expect
    .poll(token, { timeout: 30_000 })
    .toMatchObject({ code: 1, stderr: expect.stringContaining('not the id of an active client') });
  expect(
    (
      await payer.sql("select operation from audit_events where client_id like 'command line%' order by id")
    ).map(({ operation }) => operation),
  ).toEqual(['admin.addClient', 'admin.disableClient']);
});
