import { sql } from 'kysely';
import { objectOf, objectsOf, textOf, valuesAt } from '../../fhir/json.js';
import type { Database } from '../../platform/database.js';
import { inserter } from '../../platform/rows.js';
import { bytesOf, readSized } from '../../platform/sized-rows.js';

export type HookCallRecord = Readonly<{ id: string; at: Date; clientId: string; metric: object }>;
export type CallSearch = Readonly<{ after?: string; from?: Date; until?: Date; count: number }>;

export const insertHookCalls = inserter('hook_calls', {
  recorded_at: 'timestamptz',
  client_id: 'text',
  metric: 'json',
  request: 'json',
  response: 'text',
});

const cardsIn = (metric: unknown) =>
  objectsOf([...valuesAt(metric, 'response'), ...valuesAt(metric, 'request.response')]).filter(
    ({ id }) => id,
  );

/** The recorded CDS Hooks calls, oldest first. Each card has the latest feedback that its client sent. */
export async function* hookCalls(
  db: Database,
  { after = '0', from, until, count }: CallSearch,
): AsyncGenerator<HookCallRecord> {
  let query = db
    .selectFrom('hook_calls')
    .select(['id', bytesOf('metric').as('bytes')])
    .where('id', '>', after)
    .orderBy('id')
    .limit(count);
  if (from) query = query.where('recorded_at', '>=', from);
  if (until) query = query.where('recorded_at', '<', until);
  yield* readSized(await query.execute(), (ids) => withFeedback(db, ids));
}

async function withFeedback(db: Database, ids: readonly string[]): Promise<HookCallRecord[]> {
  const calls = await db
    .selectFrom('hook_calls')
    .select(['id', 'recorded_at as at', 'client_id as clientId', 'metric'])
    .where('id', 'in', ids)
    .execute();
  const shown = calls.flatMap(({ clientId, metric }) => cardsIn(metric).map((card) => ({ clientId, card })));
  const reports = await db
    .selectFrom('card_feedback')
    .select(['card', 'outcome'])
    .where(
      sql<boolean>`(client_id, card) in (select * from unnest(${shown.map(({ clientId }) => clientId)}::text[], ${shown.map(({ card }) => textOf(card.id))}::text[]))`,
    )
    .orderBy('at')
    .execute();
  const outcomes = new Map<unknown, string>(
    reports.map(({ card, outcome }) => [card, outcome === 'accepted' ? 'accept' : 'override']),
  );
  for (const { card } of shown) Object.assign(card, { engagement: outcomes.get(card.id) });
  return calls.map((call) => ({ ...call, metric: objectOf(call.metric) }));
}
