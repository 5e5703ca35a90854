import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { removeEmbeddedPostgres } from '../../src/platform/embedded/postgres.js';
import { packagePath } from '../../src/platform/package-root.js';
import { scratch } from '../support/files.js';
import { codesOf } from '../support/pas.js';
import { clientOf } from '../support/payer.js';
import { serve } from '../support/process.js';

const ROOT = packagePath('.');
// npm hands its own settings to what it runs, and these would point the install back at the checkout.
const env = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^(npm_(package|lifecycle|config_local_prefix)|NODE_ENV$)/.test(name),
  ),
);
const npm = (cwd, ...args) =>
  execFileSync('npm', [...args, '--no-audit', '--no-fund', '--prefer-offline', '--loglevel=error'], {
    cwd,
    env,
  }).toString();

test.each([
  [
    'the tarball',
    (folder) => join(folder, npm(ROOT, 'pack', '--pack-destination', folder).trim().split('\n').at(-1)),
  ],
  ['the last commit, by its git URL,', () => `git+${pathToFileURL(ROOT)}`],
])(
  '%s installs outside the checkout, and its demo approves the sample request',
  async (_name, sourceIn) => {
    const folder = scratch({ 'package.json': { private: true } });
    npm(folder, 'install', sourceIn(folder));
    const DATA_DIR = join(folder, 'data');
    onTestFinished(() => removeEmbeddedPostgres(DATA_DIR));
    const server = await serve(
      ['--demo'],
      { DATA_DIR },
      onTestFinished,
      join(folder, 'node_modules/.bin/payer-facade'),
    );
    const client = clientOf(server.url);
    const sample = readFileSync(join(folder, 'node_modules/payer-facade/seed/requests/consultation.json'));
    expect(codesOf((await client.submit(sample)).body)).toEqual(['A1']);
    expect((await client.get('/console')).text).toContain('Ready for review');
  },
  600_000,
);
