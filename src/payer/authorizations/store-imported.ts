// Stores the accepted rows of an import as authorizations, in the import's transaction.

import { randomUUID } from 'node:crypto';
import { sql } from 'kysely';
import type pg from 'pg';
import type { Day } from '../../fhir/dates.js';
import { pagesOf } from '../../platform/cursor.js';
import { type Database, databaseOver, type Write } from '../../platform/database.js';
import { joinRows, rowsWriter } from '../../platform/rows.js';
import { writeTogether } from '../../platform/shared-statements.js';
import type { RecordTally } from '../../platform/table/import-table.js';
import { DEFAULT_RELEASE } from '../../profiles/releases.js';
import { isRefused } from '../access/refused.js';
import { isDrug } from '../policies/drugs.js';
import type { SheetContext } from '../settings/sheet-context.js';
import { type Authorization, statusOf } from './authorization.js';
import { asDirect } from './direct-request.js';
import { keepHistory, replaceHistory } from './history-index.js';
import { fromImport, type ImportedRequest } from './imported.js';
import { columnsOf, keepAuthorization, keepSubmission, keepVersion } from './rows.js';

const BATCH = 200;

type Staged = Readonly<{
  id: string;
  rows: ImportedRequest;
  person: Readonly<{ first_name: string; last_name: string; birth_date: Day }> | null;
}>;

const insertDecisions = rowsWriter<Record<string, unknown>>(
  {
    request_id: 'text',
    plan: 'text',
    expedited: 'boolean',
    drug: 'boolean',
    channel: 'text',
    received_at: 'timestamptz',
    decided_at: 'timestamptz',
    outcome: 'text',
  },
  (rows) => sql`
    insert into outside_decisions (request_id, plan, expedited, drug, channel, received_at, decided_at, outcome, extended)
    select distinct on (request_id, plan) *, false from ${rows} on conflict do nothing`,
);

/** The plan's own decisions count in the yearly figures, once, if the file says when they were received. */
function forFigures(
  [first]: ImportedRequest,
  authorization: Authorization,
  drugs: SheetContext['drugs'],
): Write[] {
  const { request_id, plan, expedited, received_at, source, former_payer } = first;
  const status = statusOf(authorization);
  const row = {
    request_id,
    plan,
    expedited,
    drug: authorization.items.every(({ requested }) => isDrug(requested, drugs)),
    channel: source.toLowerCase(),
    received_at,
    decided_at: authorization.clock.stoppedAt,
    outcome: status === 'cancelled' ? 'withdrawn' : status,
  };
  return received_at && row.decided_at && !former_payer ? [insertDecisions([row])] : [];
}

function writesFor(
  db: Database,
  { rows, person }: Staged,
  before: Authorization | undefined,
  { timeZone, drugs }: SheetContext,
): Write[] {
  const now = new Date();
  const patient = {
    ids: [rows[0].member_id],
    names: person ? [{ family: person.last_name, given: [person.first_name] }] : [],
    birthDate: person?.birth_date,
  };
  const { authorization, request } = fromImport(rows, patient, before, { timeZone, now });
  if (before?.imported?.digest === authorization.imported?.digest) return [];
  const message = asDirect(request, DEFAULT_RELEASE);
  if (isRefused(message)) throw new Error('An imported request does not fit the form of a direct request');
  const submission = {
    ...message,
    clientId: authorization.clientId,
    receivedAt: new Date(authorization.receivedAt),
    warnings: [],
  };
  const submissionId = randomUUID();
  return [
    keepSubmission(submissionId, submission),
    keepVersion({ authorization, submissionId, release: message.release, response: '' }),
    ...forFigures(rows, authorization, drugs),
    ...(before
      ? [
          db.updateTable('authorizations').set(columnsOf(authorization)).where('id', '=', before.id),
          ...replaceHistory(db, authorization),
        ]
      : [keepAuthorization(authorization, submission), keepHistory(authorization)]),
  ];
}

/** Reads the table `good`. A request whose rows are as they were last time is left alone, whatever staff did since. */
export async function storeImported(client: pg.PoolClient, context: SheetContext): Promise<RecordTally> {
  const db = databaseOver(client);
  const tally = { created: 0, updated: 0, unchanged: 0 };
  const requests = `
    select id, rows, (select to_json(m) from (select first_name, last_name, birth_date from members where member_id = member) m) as person
    from (select record as id, min(member_id) as member, json_agg(to_jsonb(good) - 'line' - 'record' order by line) as rows from good group by record) grouped
    order by id`;
  for await (const batch of pagesOf<Staged>(client, requests, BATCH)) {
    const ids = batch.map(({ id }) => id);
    const stored = await db
      .selectFrom('authorizations')
      .select('state')
      .where(sql<boolean>`id = any(${ids})`)
      .orderBy('id')
      .forNoKeyUpdate()
      .execute();
    const earlier = new Map(stored.map(({ state }) => [(state as Authorization).id, state as Authorization]));
    const writes = batch.flatMap((staged) => {
      const own = writesFor(db, staged, earlier.get(staged.id), context);
      tally[own.length === 0 ? 'unchanged' : earlier.has(staged.id) ? 'updated' : 'created']++;
      return own;
    });
    if (writes.length) await writeTogether(db, joinRows(writes));
  }
  return tally;
}
