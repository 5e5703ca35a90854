import { chmodSync, cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { onTestFinished } from 'vitest';
import { packagePath } from '../../src/platform/package-root.js';

/** A folder with these files in it, removed when the test ends. An object is written as JSON. */
export function scratch(files = {}, cleanUp = onTestFinished) {
  const folder = mkdtempSync(join(tmpdir(), 'payer-facade-'));
  chmodSync(folder, 0o711);
  cleanUp(() => rmSync(folder, { recursive: true, force: true }));
  write(folder, files);
  return folder;
}

export function write(folder, files) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(
      join(folder, name),
      typeof content === 'string' || Buffer.isBuffer(content) ? content : JSON.stringify(content, null, 2),
    );
  }
}

/** The demo plan's folder, with these files added or replaced. */
export function planWith(files, cleanUp = onTestFinished) {
  const folder = scratch({}, cleanUp);
  cpSync(packagePath('seed'), folder, { recursive: true });
  // These are of the demo's own members and plan.
  if ('members.csv' in files) rmSync(join(folder, 'accumulators.csv'));
  if (files['payer.yaml']?.includes?.('demo-ppo') === false)
    rmSync(join(folder, 'benefits'), { recursive: true });
  write(folder, files);
  return folder;
}

/** The demo's `payer.yaml`, with more settings. */
export const seedSettings = (more) => `${readFileSync(packagePath('seed/payer.yaml'), 'utf8')}\n${more}\n`;
