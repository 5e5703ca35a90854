import { objectOf } from '../../fhir/json.js';
import type { Database } from '../../platform/database.js';
import { MISSES } from '../members/match.js';
import { normalId } from '../members/member.js';
import { OBSTACLES } from './consent.js';

export type Attempt = Readonly<{
  id: string;
  at: Date;
  requestId: string;
  clientId: string;
  outcome: string;
  cause?: string;
  explanation?: string;
  memberId?: string;
}>;
export type AttemptSearch = Readonly<{
  outcome?: string;
  client?: string;
  member?: string;
  request?: string;
  before?: string;
  count: number;
}>;

const CAUSES: Readonly<Record<string, string>> = { ...MISSES, ...OBSTACLES };

/** Attempts at a member match, newest first, with who was asked for. The outcome `failed` is any but a match. */
export async function searchAttempts(
  db: Database,
  { outcome, client, member, request, before, count }: AttemptSearch,
): Promise<Attempt[]> {
  let select = db.selectFrom('match_attempts').selectAll().orderBy('id', 'desc').limit(count);
  if (outcome)
    select =
      outcome === 'failed' ? select.where('outcome', '<>', 'matched') : select.where('outcome', '=', outcome);
  if (client) select = select.where('client_id', '=', client);
  if (member) select = select.where('member_id', '=', normalId(member));
  if (request) select = select.where('request_id', '=', request);
  if (before) select = select.where('id', '<', before);
  return (await select.execute()).map((row) => ({
    id: row.id,
    at: row.recorded_at,
    requestId: row.request_id,
    clientId: row.client_id,
    outcome: row.outcome,
    cause: row.cause ?? undefined,
    explanation: CAUSES[row.cause ?? ''],
    memberId: row.member_id ?? undefined,
    ...objectOf(row.details),
  }));
}
