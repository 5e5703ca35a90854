import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const HARNESS = fileURLToPath(new URL('../harness', import.meta.url));
const BUILT = 'target/.built';

const inHarness = (...path) => join(HARNESS, ...path);
const changedAt = (path) => statSync(inHarness(path), { throwIfNoEntry: false })?.mtimeMs ?? 0;

function isBuilt() {
  const sources = readdirSync(inHarness('src'), { recursive: true }).map((path) => join('src', path));
  return ['pom.xml', ...sources].every((path) => changedAt(path) < changedAt(BUILT));
}

function build() {
  console.error('Building the HAPI harness...');
  const args = ['--batch-mode', '--quiet', 'compile', 'dependency:build-classpath'];
  const options = { cwd: HARNESS, stdio: ['ignore', 2, 2], shell: process.platform === 'win32' };
  const { status, error } = spawnSync('mvn', args, options);
  if (error) throw new Error(`The HAPI harness needs Maven and JDK 17 or later: ${error.message}`);
  if (status !== 0) throw new Error('The HAPI harness did not build. The cause is above.');
  writeFileSync(inHarness(BUILT), '');
}

/** Builds the harness if it has changed, and gives its class path. */
export function buildHarness() {
  if (!isBuilt()) build();
  const libraries = readFileSync(inHarness('target/classpath.txt'), 'utf8').trim();
  return [inHarness('target/classes'), libraries].join(delimiter);
}
