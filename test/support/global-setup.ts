import { chmodSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { removeEmbeddedPostgres, startEmbeddedPostgres } from '../../src/platform/embedded/postgres.js';
import { hasShared, SHARED } from './shared.js';

/** One PostgreSQL for the whole run, in which each test makes a database. TEST_DATABASE_URL names another. */
export default async function setup({ provide }) {
  if (!hasShared) console.warn(`${SHARED} is missing: the tests against the official packages are skipped.`);
  if (process.env.TEST_DATABASE_URL) return provide('postgres', process.env.TEST_DATABASE_URL);
  const dataDir = mkdtempSync(join(tmpdir(), 'payer-facade-test-'));
  chmodSync(dataDir, 0o711);
  const postgres = await startEmbeddedPostgres({ dataDir, notice: () => undefined });
  provide('postgres', postgres.url);
  return async () => {
    await postgres.stop();
    await removeEmbeddedPostgres(dataDir);
    rmSync(dataDir, { recursive: true, force: true });
  };
}
