import { chmod, mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Command } from 'commander';
import { readConfig } from '../platform/config.js';
import { anchorOf, findHome } from '../platform/embedded/home.js';
import { packagePath } from '../platform/package-root.js';
import { say } from './terminal.js';

/** Runs on a database of its own, whatever the environment names, and removes it afterwards. */
async function demo(): Promise<void> {
  const [{ startApp }, { createLogger }, { walk }] = await Promise.all([
    import('../app.js'),
    import('../platform/log.js'),
    import('./demo/walk.js'),
  ]);
  const dataDir = await mkdtemp(join(tmpdir(), 'payer-facade-demo-'));
  // The walk is short, so signals are ignored to let it finish and clean up.
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => undefined);
  try {
    await chmod(dataDir, 0o711);
    say('Starting the demo plan on a temporary database...\n');
    const app = await startApp({
      config: readConfig({ PORT: '0', DATA_DIR: dataDir }),
      planFolder: packagePath('seed'),
      demo: true,
      log: createLogger('error'),
    });
    await walk(app.url, (guide, text) => say(`${guide.padEnd(7)}${text}`)).finally(app.stop);
    say('\nTo try these calls yourself: npm start');
  } finally {
    for (const folder of [await findHome(anchorOf(dataDir)), dataDir])
      await rm(folder, { recursive: true, force: true });
  }
}

export function addDemo(program: Command): void {
  program
    .command('demo')
    .description('walk one order through every guide, on a temporary server')
    .action(demo);
}
