import { Agent } from 'node:http';
import pg from 'pg';
import supertest from 'supertest';
import { afterAll, beforeAll, inject, onTestFinished } from 'vitest';
import { startApp } from '../../src/app.js';
import { readConfig } from '../../src/platform/config.js';
import { createLogger } from '../../src/platform/log.js';
import { createDatabase, dropDatabase, query, databaseUrl as urlOf } from './databases.js';
import { planWith } from './files.js';

export { query };

/** An empty database, or a copy of a template. */
export async function newDatabase(cleanUp = onTestFinished, template = undefined) {
  const server = inject('postgres');
  const name = await createDatabase(server, template);
  cleanUp(() => dropDatabase(server, name));
  return urlOf(server, name);
}

// An idle connection is dropped well before the server would close it, so that no request meets it closing.
const agent = new Agent({ keepAlive: true, timeout: 30_000 });

/** Calls a server as one client would. */
export function clientOf(url, headers = {}) {
  const start = (method, path) =>
    supertest(url)
      [method](path.replace(url, ''))
      .agent(url.startsWith('http:') && agent)
      .set(headers);
  const send =
    (method) =>
    (path, body, type = path.includes('/fhir') ? 'application/fhir+json' : 'application/json') =>
      start(method, path)
        .set('Content-Type', type)
        .serialize((raw) => raw)
        .send(typeof body === 'string' || Buffer.isBuffer(body) ? body : JSON.stringify(body));
  const post = send('post');
  return {
    get: (path) => start('get', path),
    delete: (path) => start('delete', path),
    put: send('put'),
    patch: send('patch'),
    post,
    submit: (bundle, release = '2.1') => post(`/v${release}/fhir/Claim/$submit`, bundle),
  };
}

/** Calls as a client that asks to be refused for any fault. */
export const strictly = ({ url }) => clientOf(url, { Prefer: 'handling=strict' });

/** The demo plan, with `files` laid over it, on a database of its own. */
export async function startPayer(
  { files = {}, env = {}, database, demo = true, quiet = false, ...more } = {},
  cleanUp = onTestFinished,
) {
  const databaseUrl = database ?? (await newDatabase(cleanUp, inject('template')));
  const logs = [];
  const clock = { offsetMs: 0 };
  const app = await startApp({
    config: readConfig({ PORT: '0', DATABASE_URL: databaseUrl, DATABASE_POOL_SIZE: '6', ...env }),
    planFolder: planWith(files, cleanUp),
    demo,
    log: createLogger('debug', {
      write(line) {
        logs.push(line);
        if (!quiet && line.includes('"level":"error"')) console.error(line);
      },
    }),
    now: () => new Date(Date.now() + clock.offsetMs),
    ...more,
  });
  cleanUp(() => app.stop());
  // Tests poll through this, and a new connection for each query would cost more than the query.
  const pool = new pg.Pool({ connectionString: databaseUrl }).on('error', () => undefined);
  cleanUp(() => pool.end());
  const sql = async (text, values) => (await pool.query(text, values)).rows;
  const count = async (table) => Number((await sql(`select count(*) from ${table}`))[0].count);
  return { ...app, ...clientOf(app.url), databaseUrl, logs, clock, sql, count };
}

/** One server for all the tests of a file or a `describe`. */
export function sharedPayer(options) {
  const payer = {};
  const cleanUps = [];
  beforeAll(
    async () => void Object.assign(payer, await startPayer(options, (step) => cleanUps.unshift(step))),
  );
  afterAll(async () => {
    for (const step of cleanUps) await step();
  });
  return payer;
}
