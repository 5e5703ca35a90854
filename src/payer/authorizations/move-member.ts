import type pg from 'pg';
import { pagesOf } from '../../platform/cursor.js';
import type { Authorization } from './authorization.js';
import { key } from './keys.js';

const PAGE = 100;

/**
 * Gives the authorizations of members whose id has changed to their new id. Past versions stay as they were sent.
 * @param table has the columns `prior_id` and `member_id`
 */
export async function moveAuthorizations(client: pg.ClientBase, table: string): Promise<void> {
  const theirs = `select g.member_id, a.state from authorizations a join ${table} g on a.member_id = g.prior_id for update of a`;
  for await (const rows of pagesOf<{ member_id: string; state: Authorization }>(client, theirs, PAGE))
    for (const { member_id: memberId, state } of rows)
      await client.query(
        'update authorizations set member_id = $2, state = $3, keys = keys || $4::text where id = $1',
        [state.id, memberId, JSON.stringify({ ...state, memberId }), key('patient', memberId)],
      );
  for (const index of ['member_history', 'history_backlog'])
    await client.query(
      `update ${index} h set member_id = g.member_id from ${table} g where h.member_id = g.prior_id`,
    );
}
