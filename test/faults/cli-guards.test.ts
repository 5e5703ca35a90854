import { expect, test } from 'vitest';
import { readConfig } from '../../src/platform/config.js';
import { packagePath } from '../../src/platform/package-root.js';
import { newDatabase, startPayer } from '../support/payer.js';
import { cli } from '../support/process.js';

test('demo mode will not open a database that a real roster was imported into', async () => {
  const database = await newDatabase();
  const args = ['members', 'import', '--plan', packagePath('starter'), packagePath('starter/members.csv')];
  expect((await cli(args, { DATABASE_URL: database })).code).toBe(0);
  await expect(startPayer({ database })).rejects.toThrow(/real plan's data/);
});

test.each(['1', '10.2', '10.2/16'])('%s is no network', (TRUST_PROXY) => {
  expect(() => readConfig({ TRUST_PROXY })).toThrow(/TRUST_PROXY: expected addresses/);
});
