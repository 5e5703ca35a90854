import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import pg from 'pg';
import { startEmbeddedPostgres } from '../../dist/platform/embedded/postgres.js';

export const inProject = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));
export const MAIN = inProject('dist/cli/main.js');
export const DEMO = [MAIN, 'serve', '--demo', '--plan', inProject('seed')];
export const FLOOR = [inProject('bench/support/floor.js')];

export async function query(url, text, values) {
  const client = new pg.Client(url);
  await client.connect();
  return (await client.query(text, values).finally(() => client.end())).rows;
}

async function serve(databaseUrl, port = 0, args = DEMO) {
  const child = spawn(process.execPath, args, {
    env: {
      ...process.env,
      PORT: String(port),
      DATABASE_URL: databaseUrl,
      RATE_LIMIT_PER_MINUTE: '1000000',
      MAX_CLAIM_ITEMS: '1000',
    },
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const exited = once(child, 'exit');
  const url = await new Promise((resolve, reject) => {
    const hear = (chunk) => {
      const ready = /"url":"([^"]+)".*"msg":"ready"/.exec(chunk);
      // The log is still written and read, as it would be in production.
      if (ready) resolve(child.stdout.off('data', hear).resume() && ready[1]);
    };
    child.stdout.on('data', hear);
    exited.then(() => reject(new Error('The server did not start.')));
  });
  const post = (path, body) =>
    fetch(url + path, {
      method: 'POST',
      headers: { 'Content-Type': 'application/fhir+json' },
      body: typeof body === 'string' ? body : JSON.stringify(body),
    });
  const stop = (signal = 'SIGTERM') => {
    child.kill(signal);
    return exited;
  };
  return { url, databaseUrl, pid: child.pid, post, stop };
}

/** Runs `work` with a scratch folder and a PostgreSQL of its own, and stops all that it started. */
export async function withWorkbench(work) {
  const folder = mkdtempSync(join(tmpdir(), 'payer-facade-bench-'));
  chmodSync(folder, 0o711);
  const postgres = await startEmbeddedPostgres({ dataDir: join(folder, 'data'), notice: () => undefined });
  const servers = [];
  let count = 0;
  try {
    return await work({
      folder,
      async newDatabase() {
        await query(postgres.url, `create database bench_${++count}`);
        return postgres.url.replace(/^(\w+:\/\/[^/]*)\/[^?]*/, `$1/bench_${count}`);
      },
      async serve(...given) {
        servers.push(await serve(...given));
        return servers.at(-1);
      },
    });
  } finally {
    await Promise.all(servers.map((server) => server.stop()));
    await postgres.stop();
    rmSync(folder, { recursive: true, force: true });
  }
}
