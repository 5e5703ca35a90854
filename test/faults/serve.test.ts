import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { request as httpRequest } from 'node:http';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, onTestFinished, test, vi } from 'vitest';
import { connectEmbeddedPostgres, removeEmbeddedPostgres } from '../../src/platform/embedded/postgres.js';
import { packagePath } from '../../src/platform/package-root.js';
import { planWith, scratch } from '../support/files.js';
import { codesOf, refOf, request } from '../support/pas.js';
import { clientOf, newDatabase } from '../support/payer.js';
import { cli, serve } from '../support/process.js';

function embedded() {
  const DATA_DIR = scratch();
  onTestFinished(() => removeEmbeddedPostgres(DATA_DIR));
  return { DATA_DIR };
}

test("the README's curl line is the one that the server prints, and it gives an approval", async () => {
  const server = await serve(['--demo'], { DATABASE_URL: await newDatabase() });
  const line = await vi.waitFor(() => /curl .*/.exec(server.output)[0]);
  expect(readFileSync(packagePath('README.md'), 'utf8')).toContain(
    line.replace(server.url, 'http://127.0.0.1:8080'),
  );
  const { stdout } = await promisify(execFile)('sh', ['-c', line], {
    env: { ...process.env, no_proxy: '*' },
  });
  expect(codesOf(JSON.parse(stdout))).toEqual(['A1']);
});

test('an answered request is still there after kill -9 and a restart', async () => {
  const env = embedded();
  const first = await serve(['--demo'], env);
  const bundle = request();
  const answer = await clientOf(first.url).submit(bundle);
  await first.stop('SIGKILL');
  const second = clientOf((await serve(['--demo'], env)).url);
  expect((await second.get(`/admin/authorizations/${refOf(answer.body)}`)).body.status).toBe('approved');
  expect((await second.submit(bundle)).text).toBe(answer.text);
});

test('SIGTERM finishes the request under way, then stops the server and its database', async () => {
  const env = embedded();
  const server = await serve(['--demo'], env);
  const slow = httpRequest(`${server.url}/fhir/Claim/$submit`, {
    method: 'POST',
    headers: { 'Content-Type': 'application/json', Expect: '100-continue' },
  });
  await once(slow, 'continue');
  const exited = server.stop();
  await vi.waitFor(() => expect(server.output).toContain('draining'), 10_000);
  const [response] = await once(slow.end(JSON.stringify(request())), 'response');
  expect([response.resume().statusCode, await exited, await connectEmbeddedPostgres(env.DATA_DIR)]).toEqual([
    200,
    0,
    undefined,
  ]);
});

test('a mistake in a policy stops start-up, before any database is made', async () => {
  const DATA_DIR = join(scratch(), 'data');
  const plan = planWith({ 'policies/x.yaml': 'name: X\nservices:\n  cpt: 123\nauthorization: required' });
  const { code, stderr } = await cli(['serve', '--plan', plan], { DATA_DIR });
  expect([code, stderr, existsSync(DATA_DIR)]).toEqual([
    1,
    expect.stringContaining('policies/x.yaml:3: services.cpt: "123" is not a cpt code'),
    false,
  ]);
});

test.each([
  [['serve'], {}, 2, /--plan DIR/],
  [['serve', '--demo'], { PORT: 'http' }, 1, /Environment variable PORT/],
  [['serve', '--plan', '/nonexistent'], {}, 1, /payer-facade init/],
  [
    ['serve', '--demo'],
    { PORT: '0', DATABASE_URL: 'postgres://u:secret@/db?host=/nonexistent' },
    1,
    /^Cannot reach the database(?!.*secret)/,
  ],
])('says what is wrong with %j and %j', async (args, env, code, cause) => {
  expect(await cli(args, env)).toMatchObject({ code, stderr: expect.stringMatching(cause) });
});

test('init writes a plan that approves the sample request, and overwrites nothing', async () => {
  const folder = join(scratch(), 'my plan');
  expect((await cli(['init', folder])).code).toBe(0);
  expect(await cli(['init', folder])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('exists already'),
  });
  const { url } = await serve(['--demo', '--plan', folder], { DATABASE_URL: await newDatabase() });
  expect(
    codesOf((await clientOf(url).submit(readFileSync(packagePath('seed/requests/consultation.json')))).body),
  ).toEqual(['A1']);
});
