import { objectOf } from '../../fhir/json.js';
import type { Database } from '../../platform/database.js';
import { mapEach } from '../../platform/lazy-lists.js';
import { inserter } from '../../platform/rows.js';
import { bytesOf, readSized } from '../../platform/sized-rows.js';
import { NO_MATCH_CAUSES } from '../members/match.js';
import { normalId } from '../members/member.js';
import { CONSTRAINTS } from './consent.js';

export type MatchAttempt = Readonly<{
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

/** Why a provider's request, of any guide, found no member. */
const PROVIDER_MISSES = {
  'unknown-patient': "No member has the id, name and birth date in a provider's request.",
  'ambiguous-patient': "A provider's request fits more than one member.",
  'unknown-card': 'No member with active coverage has the card in a request for forms.',
  'another-patient': "An attachment's content is about someone other than the member whose id it came with.",
} as const;

export type ProviderMiss = keyof typeof PROVIDER_MISSES;

const CAUSES: Readonly<Record<string, string>> = { ...NO_MATCH_CAUSES, ...CONSTRAINTS, ...PROVIDER_MISSES };

export const insertAttempts = inserter('match_attempts', {
  recorded_at: 'timestamptz',
  request_id: 'text',
  client_id: 'text',
  outcome: 'text',
  cause: 'text',
  member_id: 'text',
  details: 'json',
});

/** Attempts at a member match, newest first, with who was asked for. The outcome `failed` is any but a match. */
export async function* searchAttempts(
  db: Database,
  { outcome, client, member, request, before, count }: AttemptSearch,
): AsyncGenerator<MatchAttempt> {
  let select = db
    .selectFrom('match_attempts')
    .select(['id', bytesOf('details').as('bytes')])
    .orderBy('id', 'desc')
    .limit(count);
  if (outcome)
    select =
      outcome === 'failed' ? select.where('outcome', '<>', 'matched') : select.where('outcome', '=', outcome);
  if (client) select = select.where('client_id', '=', client);
  if (member) select = select.where('member_id', '=', normalId(member));
  if (request) select = select.where('request_id', '=', request);
  if (before) select = select.where('id', '<', before);
  const load = (ids: string[]) =>
    db.selectFrom('match_attempts').selectAll().where('id', 'in', ids).execute();
  yield* mapEach(readSized(await select.execute(), load), (row) => ({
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
