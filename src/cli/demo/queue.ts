import { readdirSync } from 'node:fs';
import type { Resource } from '@medplum/fhirtypes';
import type { App } from '../../app.js';
import { packagePath } from '../../platform/package-root.js';
import { readSetting, writeSetting } from '../../platform/stored-settings.js';
import { post, sample } from './clinic.js';

const DONE = 'demo queue';

/**
 * Posts the requests and attachments under `seed/queue`, as a provider would, the first time that a database
 * is used.
 */
export async function fillQueue({ url, deps: { db, log } }: App): Promise<void> {
  if (await readSetting(db, DONE)) return;
  try {
    for (const name of readdirSync(packagePath('seed/queue')).sort()) {
      const body = sample<Resource>(`queue/${name.replace(/\.json$/, '')}`);
      const operation = body.resourceType === 'Bundle' ? 'Claim/$submit' : '$submit-attachment';
      await post(`${url}/fhir/${operation}`, body);
    }
    await writeSetting(db, DONE, 'filled');
  } catch (err) {
    log.warn({ err }, "the demo's cases could not be submitted");
  }
}
