// Keeps the table `member_history` in step with the authorizations.

import { setTimeout as sleep } from 'node:timers/promises';
import { type Database, storable, type Write } from '../../platform/database.js';
import { countIn } from '../../platform/maps.js';
import { inserter } from '../../platform/rows.js';
import { writeTogether } from '../../platform/shared-statements.js';
import { readSetting } from '../../platform/stored-settings.js';
import type { ServiceKey } from '../policies/service-codes.js';
import type { Authorization } from './authorization.js';
import { key } from './keys.js';
import { entriesOf, type HistoryEntry, spanIndexed } from './member-history.js';
import { columnsOf } from './rows.js';

/** The setting that holds the id up to which older authorizations are indexed. It is removed once all are. */
export const INDEXED_TO = 'history_indexed_to';

const BATCH = 50;

const insertEntries = inserter('member_history', {
  member_id: 'text',
  kind: 'text',
  service: 'text',
  last_day: 'text',
  first_day: 'text',
  received_at: 'timestamptz',
  authorization_id: 'text',
  requester: 'text',
  likeness: 'text',
  until: 'text',
  quantity: 'float8',
  entry: 'json',
});

export const serviceColumn = ({ family, code }: ServiceKey): string => storable(`${family} ${code}`);

export const requesterColumn = (principals: readonly string[]): string =>
  key('owner', principals.toSorted().join());

/** What entries must share for their quantities to be added up as one. */
export type Likeness = Pick<HistoryEntry, 'service' | 'plan' | 'policy' | 'unit'>;

export function keepHistory(authorization: Authorization): Write {
  const { id, memberId, receivedAt } = authorization;
  const entries = memberId ? entriesOf(authorization) : [];
  const codes = new Map<string, number>();
  for (const { kind, number } of entries) countIn(codes, `${kind} ${number}`, 1);
  // An item with several codes has several entries, which a sum would count twice.
  const likenessOf = ({
    kind,
    number,
    quantity = 0,
    honours,
    service,
    plan,
    policy,
    unit,
  }: HistoryEntry): string | null =>
    kind !== 'refused' && quantity > 0 && quantity < 1e12 && !honours && codes.get(`${kind} ${number}`) === 1
      ? JSON.stringify({ service, plan, policy, unit } satisfies Likeness)
      : null;
  const requester = requesterColumn(authorization.provider.principals);
  const rows = entries.map((entry) => ({
    member_id: memberId ?? '',
    kind: entry.kind,
    service: serviceColumn(entry.service),
    last_day: spanIndexed(entry).end,
    first_day: spanIndexed(entry).start,
    received_at: new Date(receivedAt),
    authorization_id: id,
    requester,
    likeness: likenessOf(entry),
    until: entry.until,
    quantity: likenessOf(entry) ? (entry.quantity ?? null) : null,
    entry: JSON.stringify(entry),
  }));
  return insertEntries(rows);
}

/** The writes that replace the entries of an authorization's earlier version. */
export const replaceHistory = (db: Database, authorization: Authorization): Write[] => [
  db.deleteFrom('member_history').where('authorization_id', '=', authorization.id),
  keepHistory(authorization),
];

/** Indexes an authorization that an earlier release stored, and fills the columns that it lacks. */
function reindex(db: Database, id: string): Promise<void> {
  return db.transaction().execute(async (transaction) => {
    const row = await transaction
      .selectFrom('authorizations')
      .select('state')
      .where('id', '=', id)
      .forNoKeyUpdate()
      .executeTakeFirst();
    const authorization = row?.state as Authorization | undefined;
    const done = transaction.deleteFrom('history_backlog').where('authorization_id', '=', id);
    if (!authorization) return void (await done.execute());
    const { principals, parties, summarized } = columnsOf(authorization);
    const summary = transaction
      .updateTable('authorizations')
      .set({ principals, parties, summarized })
      .where('id', '=', id);
    await writeTogether(transaction, [done, summary, ...replaceHistory(transaction, authorization)]);
  });
}

/** Indexes some of the authorizations that an earlier release stored, and says whether more may be left. */
async function indexSomeHistory(db: Database): Promise<boolean> {
  const after = await readSetting(db, INDEXED_TO);
  const rows =
    after === undefined
      ? await db.selectFrom('history_backlog').select('authorization_id as id').limit(BATCH).execute()
      : await db
          .selectFrom('authorizations')
          .select('id')
          .where('id', '>', after)
          .orderBy('id')
          .limit(BATCH)
          .execute();
  for (const { id } of rows) await reindex(db, id);
  if (after === undefined) return rows.length > 0;
  const last = rows.at(-1)?.id;
  // Several replicas may do this at once, so the mark only moves forward.
  await (last
    ? db
        .updateTable('settings')
        .set({ value: last })
        .where('name', '=', INDEXED_TO)
        .where('value', '=', after)
    : db.deleteFrom('settings').where('name', '=', INDEXED_TO)
  ).execute();
  return true;
}

const LOOK_EVERY_MS = 60_000;

/** Indexes in the background until the function that it gives is called. Decisions do not wait for this. */
export function keepIndexing(db: Database, onError: (error: unknown) => void): () => Promise<void> {
  const stopping = new AbortController();
  const { signal } = stopping;
  const running = (async (): Promise<void> => {
    while (!signal.aborted)
      if (!(await indexSomeHistory(db).catch(onError)))
        await sleep(LOOK_EVERY_MS, undefined, { signal }).catch(() => undefined);
  })();
  return () => {
    stopping.abort();
    return running;
  };
}
