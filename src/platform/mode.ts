import { isLoopback } from './addresses.js';
import type { Config } from './config.js';
import type { Database } from './database.js';
import { SetupError } from './errors.js';
import type { Logger } from './log.js';
import { readSetting, writeSetting } from './stored-settings.js';

/** Refuses to listen where the demo would be open to others, or where patient data would travel in the clear. */
export function checkExposure(
  { HOST, TLS_CERT_FILE, TRUST_PROXY }: Config,
  demo: boolean,
  allowRemote: boolean,
): void {
  if (isLoopback(HOST)) return;
  if (demo && !allowRemote)
    throw new SetupError(
      `Demo mode lets in anyone, so it will not listen on ${HOST}. Add --allow-remote if you mean it to.`,
    );
  if (!demo && !TLS_CERT_FILE && TRUST_PROXY.length === 0) {
    throw new SetupError(
      `Listening on ${HOST} needs TLS. Set TLS_CERT_FILE and TLS_KEY_FILE, or TRUST_PROXY to the address of the proxy that ends TLS.`,
    );
  }
}

/** Marks a database as a plan's, for good, so that demo mode can never open it. */
export async function claimDatabase(db: Database, demo: boolean, log: Logger): Promise<void> {
  const mode = await readSetting(db, 'mode');
  if (demo && mode === 'plan')
    throw new SetupError(
      "This database holds a real plan's data, so demo mode will not open it. Choose another DATABASE_URL or DATA_DIR.",
    );
  if (!demo && mode === 'demo')
    log.warn('this database was used in demo mode; its clients and members are kept, so review them');
  await writeSetting(db, 'mode', demo ? 'demo' : 'plan');
}
