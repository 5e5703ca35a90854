// Makes a bare clone ready to run: installs and builds, each only when needed.
// It runs before any dependency exists, and must parse on a Node that is too old.
import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const ROOT = fileURLToPath(new URL('..', import.meta.url));
const BUILD_INPUTS = ['src', 'scripts', 'tsconfig.json', 'package-lock.json'];
const BUILT = 'dist/.built';

const inProject = (path) => join(ROOT, path);
const readJson = (path) => JSON.parse(readFileSync(inProject(path), 'utf8'));

function fail(message) {
  console.error(message);
  process.exit(1);
}

function checkNode() {
  const [needed] = readJson('package.json').engines.node.match(/\d+(\.\d+)*/);
  const rank = (version) => {
    const [major, minor = 0, patch = 0] = version.split('.').map((part) => Number.parseInt(part, 10));
    return major * 1e6 + minor * 1e3 + patch;
  };
  if (rank(process.versions.node) < rank(needed)) {
    fail(`payer-facade needs Node ${needed} or later, and this is Node ${process.versions.node}.`);
  }
}

/** Compares contents, not dates: `npm install foo` rewrites the lock file and leaves nothing to do. */
function isInstalled() {
  try {
    // npm writes this record last, so an interrupted install has none.
    const installed = readJson('node_modules/.package-lock.json').packages;
    return Object.entries(readJson('package-lock.json').packages)
      .filter(([path]) => path.startsWith('node_modules/'))
      .every(([path, locked]) => satisfies(path, installed[path], locked));
  } catch {
    return false;
  }
}

function satisfies(path, installed, locked) {
  // Most optional packages are for other platforms.
  if (!installed) return locked.optional === true;
  const sameBytes = !installed.integrity || !locked.integrity || installed.integrity === locked.integrity;
  return installed.version === locked.version && sameBytes && existsSync(inProject(path));
}

function install() {
  console.error('Installing dependencies...');
  // No dependency needs its install script, and ours would build before we do.
  const args = ['ci', '--include=dev', '--include=optional', '--ignore-scripts', '--no-audit', '--no-fund'];
  const npm = process.env.npm_execpath;
  if (npm?.endsWith('npm-cli.js')) run('Installing', process.execPath, [npm, ...args]);
  else run('Installing', 'npm', args, { shell: process.platform === 'win32' });
}

function isBuilt() {
  if (!existsSync(inProject(BUILT)) || !existsSync(inProject('dist/cli/main.js'))) return false;
  const builtAt = statSync(inProject(BUILT)).mtimeMs;
  return !BUILD_INPUTS.some((path) => changedSince(builtAt, inProject(path)));
}

/** A folder's own date counts too: it is the only trace of a deleted file. */
function changedSince(time, path) {
  const found = statSync(path, { throwIfNoEntry: false });
  if (!found) return false;
  if (found.mtimeMs > time) return true;
  return found.isDirectory() && readdirSync(path).some((name) => changedSince(time, join(path, name)));
}

function build() {
  console.error('Building...');
  run('Building', process.execPath, [inProject('scripts/build.js')]);
}

function run(step, program, args, options = {}) {
  // Whatever was built is in doubt until a build succeeds.
  rmSync(inProject(BUILT), { force: true });
  const { status, error } = spawnSync(program, args, { cwd: ROOT, stdio: ['ignore', 2, 2], ...options });
  if (status !== 0) fail(`${step} failed${error ? `: ${error.message}` : '. The cause is above.'}`);
}

checkNode();
if (!isInstalled()) install();
if (!isBuilt()) build();
