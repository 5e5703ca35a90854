import { sql } from 'kysely';
import type { Database } from '../platform/database.js';
import type { Logger } from '../platform/log.js';
import type { Secrets } from '../platform/secrets.js';
import { PATIENT_ID_KEY, readPatientIdKey } from './sharing/links.js';

const BATCH = 200;

/** Re-encrypts every stored secret under the first of SECRETS_KEYS. A row that changes meanwhile is left as written. */
export async function resealSecrets(db: Database, secrets: Secrets, log: Logger): Promise<void> {
  const prefix = secrets.currentPrefix;
  const patientIdKey = await readPatientIdKey(db, secrets);
  if (!prefix) return;
  const isUnderAnother = (text: string, start: string) =>
    sql<boolean>`not starts_with(${sql.raw(text)}, ${start})`;
  const { numUpdatedRows } = await db
    .updateTable('settings')
    .set({ value: secrets.seal(patientIdKey) })
    .where('name', '=', PATIENT_ID_KEY)
    .where(isUnderAnother('value', prefix))
    .executeTakeFirst();
  let resealed = Number(numUpdatedRows);
  for (let after: string | undefined = ''; after !== undefined; ) {
    const rows: readonly Readonly<{ id: string; text: string }>[] = await db
      .selectFrom('subscriptions')
      .select(['id', sql<string>`details::text`.as('text')])
      .where('id', '>', after)
      .where(isUnderAnother('details::text', `"${prefix}`))
      .orderBy('id')
      .limit(BATCH)
      .execute();
    for (const { id, text } of rows)
      await db
        .updateTable('subscriptions')
        .set({ details: secrets.sealJson(secrets.openJson(JSON.parse(text)) as object) })
        .where('id', '=', id)
        .where(sql<boolean>`details::text = ${text}`)
        .execute();
    resealed += rows.length;
    after = rows.at(-1)?.id;
  }
  if (resealed > 0) log.info({ resealed }, 'stored secrets are now under the first of SECRETS_KEYS');
}
