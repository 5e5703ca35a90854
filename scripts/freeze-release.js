// Writes test/releases/VERSION: what this release stores and offers, which every later one must open and keep.
import { execFileSync } from 'node:child_process';
import { chmodSync, cpSync, existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { startApp } from '../dist/app.js';
import { post, sample } from '../dist/cli/demo/clinic.js';
import { fillQueue } from '../dist/cli/demo/queue.js';
import { walk } from '../dist/cli/demo/walk.js';
import { createProgram } from '../dist/cli/program.js';
import { readConfig, VARIABLES } from '../dist/platform/config.js';
import { removeEmbeddedPostgres } from '../dist/platform/embedded/postgres.js';
import { createLogger } from '../dist/platform/log.js';
import { packagePath, VERSION } from '../dist/platform/package-root.js';
import { surfaceOf } from '../test/releases/surface.js';

const folder = packagePath(`test/releases/${VERSION}`);
if (existsSync(folder)) throw new Error(`${VERSION} is frozen already. Raise the version in package.json.`);
cpSync(packagePath('seed'), join(folder, 'plan'), {
  recursive: true,
  filter: (path) => !/seed.(requests|follow-ups|hooks|matches|packages|estimates|queue)$/.test(path),
});

const DATA_DIR = mkdtempSync(join(tmpdir(), 'payer-facade-release-'));
chmodSync(DATA_DIR, 0o711);
const app = await startApp({
  config: readConfig({ PORT: '0', DATA_DIR }),
  planFolder: join(folder, 'plan'),
  demo: true,
  log: createLogger('error'),
});
try {
  const get = async (path) => (await fetch(app.url + path)).json();
  await walk(app.url, () => undefined);
  // Its endpoint was the walk's own, and nothing must call that port again.
  for (const { resource } of (await get('/fhir/Subscription')).entry ?? [])
    await fetch(`${app.url}/fhir/Subscription/${resource.id}`, { method: 'DELETE' });
  await fillQueue(app);
  await post(`${app.url}/fhir/Claim/$submit`, sample('requests/mixed-items'));
  const headers = { 'content-type': 'application/json', prefer: 'respond-async' };
  const accepted = await fetch(`${app.url}/fhir/Claim/$gfe-submit`, {
    method: 'POST',
    headers,
    body: JSON.stringify(sample('estimates/knee-imaging')),
  });
  const poll = accepted.headers.get('content-location');
  while ((await fetch(poll)).status === 202) await sleep(100);

  const cases = (await get('/admin/authorizations')).items.map(({ preAuthRef }) => preAuthRef);
  const paths = [
    ...cases.flatMap((id) => [`/admin/authorizations/${id}`, `/fhir/Bundle/${id}`]),
    '/admin/attachments',
    '/admin/members/DEMO1001',
    `/fhir/Bundle/${(await get(poll.slice(app.url.length))).entry[0].resource.id}`,
  ];
  const answers = {};
  for (const path of paths) {
    const response = await fetch(app.url + path);
    if (!response.ok) throw new Error(`${path} was answered ${response.status}.`);
    answers[path] = await response.json();
  }
  const write = (name, value) =>
    writeFileSync(join(folder, name), `${JSON.stringify(value, null, name === 'surface.json' ? 2 : 0)}\n`);
  write('answers.json', { at: new Date(), baseUrl: app.url, answers });
  write(
    'surface.json',
    surfaceOf(
      createProgram(),
      JSON.parse(readFileSync(packagePath('openapi/payer-facade.json'), 'utf8')),
      VARIABLES,
    ),
  );
  execFileSync(
    process.execPath,
    [packagePath('dist/cli/main.js'), 'backup', join(folder, 'database.backup')],
    { env: { DATA_DIR } },
  );
} finally {
  await app.stop();
  await removeEmbeddedPostgres(DATA_DIR);
  rmSync(DATA_DIR, { recursive: true, force: true });
}
