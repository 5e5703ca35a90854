import { sql } from 'kysely';
import type { Database } from '../../platform/database.js';
import { addTo } from '../../platform/maps.js';
import { MAIN_THREAD_BYTES } from '../../platform/processes/load.js';
import { chunksOf } from '../../platform/sized-rows.js';
import type { Authorization } from './authorization.js';
import { STATE_BYTES } from './shared-reads.js';

export type Period = Readonly<{ from?: Date; until?: Date }>;

/** Every version of one authorization, oldest first. */
export type Versions = readonly [Authorization, ...Authorization[]];

const PAGE = 500;

export async function allVersionsOf(db: Database, ids: readonly string[]): Promise<Versions[]> {
  if (ids.length === 0) return [];
  const rows = await db
    .selectFrom('authorization_versions')
    .select('state')
    .where('authorization_id', 'in', ids)
    .orderBy('version')
    .execute();
  const byId = new Map<string, [Authorization, ...Authorization[]]>();
  for (const { state } of rows) {
    const version = state as Authorization;
    addTo(byId, version.id, version);
  }
  return ids.flatMap((id) => (byId.has(id) ? [byId.get(id) as Versions] : []));
}

/** The versions of each authorization that was received before the period's end and last changed after its start. */
export async function* allVersionsIn(db: Database, { from, until }: Period): AsyncGenerator<Versions> {
  for (let after = '', more = true; more; ) {
    let query = db
      .selectFrom('authorizations')
      .select(['id', sql.raw<number>(`version * ${STATE_BYTES}::float8`).as('bytes')])
      .where('id', '>', after)
      .orderBy('id')
      .limit(PAGE);
    if (from) query = query.where('changed_at', '>=', from);
    if (until) query = query.where('received_at', '<', until);
    const sized = await query.execute();
    for (const chunk of chunksOf(sized, MAIN_THREAD_BYTES.list)) {
      const ids = chunk.map(({ id }) => id);
      yield* await allVersionsOf(db, ids);
    }
    [after, more] = [sized.at(-1)?.id ?? '', sized.length === PAGE];
  }
}
