import { chmodSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { readPlan } from '../../src/plan-folder/read-plan.js';
import { readConfig } from '../../src/platform/config.js';
import { removeEmbeddedPostgres, startEmbeddedPostgres } from '../../src/platform/embedded/postgres.js';
import { createLogger } from '../../src/platform/log.js';
import { openDatabase } from '../../src/platform/open-database.js';
import { packagePath } from '../../src/platform/package-root.js';
import { createDatabase, databaseUrl, dropDatabase } from './databases.js';
import { hasShared, SHARED } from './shared.js';

async function startPostgres() {
  if (process.env.TEST_DATABASE_URL) return { url: process.env.TEST_DATABASE_URL, stop: () => undefined };
  const dataDir = mkdtempSync(join(tmpdir(), 'payer-facade-test-'));
  chmodSync(dataDir, 0o711);
  const postgres = await startEmbeddedPostgres({ dataDir, durable: false, notice: () => undefined });
  return {
    url: postgres.url,
    async stop() {
      await postgres.stop();
      await removeEmbeddedPostgres(dataDir);
      rmSync(dataDir, { recursive: true, force: true });
    },
  };
}

/** Makes a database that has been migrated, and translates the demo's CQL once for all the workers. */
async function prepareTemplate(server) {
  const name = await createDatabase(server);
  const config = readConfig({ DATABASE_URL: databaseUrl(server, name) });
  const database = await openDatabase(config, { demo: true }, createLogger('silent'));
  await database.close();
  await readPlan(packagePath('seed'));
  return name;
}

/** One PostgreSQL for the whole run, in which each test makes a database. TEST_DATABASE_URL names another. */
export default async function setup({ provide }) {
  if (!hasShared) console.warn(`${SHARED} is missing: the tests against the official packages are skipped.`);
  const { url, stop } = await startPostgres();
  const template = await prepareTemplate(url).catch(async (error) => {
    await stop();
    throw error;
  });
  provide('postgres', url);
  provide('template', template);
  return () => dropDatabase(url, template).finally(stop);
}
