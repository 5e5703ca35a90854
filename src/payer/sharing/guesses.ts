import { createHash } from 'node:crypto';
import { sql } from 'kysely';
import type { Database, Write } from '../../platform/database.js';
import { rowsWriter } from '../../platform/rows.js';
import { prepared, sharedQuery } from '../../platform/shared-statements.js';
import type { MatchCriteria } from '../members/match.js';
import { bareId } from '../members/member.js';
import { toWords } from '../members/names.js';

export const GUESS_WINDOW_MS = 3_600_000;

/**
 * One try at a member: `key` is what is held steady, `tried` what varies. A client's unrelated requests share
 * a wide key.
 */
export type Guess = Readonly<{ key: string; tried: string; limit: number; isWide?: boolean }>;

export const digest = (...parts: unknown[]): string =>
  createHash('sha256').update(JSON.stringify(parts)).digest('base64url').slice(0, 22);

/** A key begins with its client's id, by which staff can clear that client's counts. */
export const keyFor = (clientId: string, ...steady: unknown[]): string => `${clientId} ${digest(...steady)}`;

export const forgetGuesses = (db: Database, clientId: string): Write =>
  db.deleteFrom('match_guesses').where(sql<boolean>`starts_with(key, ${`${clientId} `})`);

/**
 * The tries that a match request counts as. A family shares a card, so a card gets twice the limit that a
 * person does.
 */
function triesOf(
  clientId: string,
  { cards, dependent, names, birthDate }: MatchCriteria,
  limit: number,
): Guess[] {
  const ids = cards.map(bareId).sort();
  const people = names.map(toWords).map(({ given, family }) => [given[0], family.join('')]);
  const tried = digest(ids, dependent, people, birthDate);
  return [
    ...people.map(([given]) => ({
      key: keyFor(clientId, given?.slice(0, 3), birthDate),
      tried: digest(ids, dependent),
      limit,
    })),
    ...ids.map((id) => ({ key: keyFor(clientId, id), tried, limit: limit * 2 })),
  ];
}

type Counted = { key: string; count: number; since: Date };

const selectCounts = prepared<Counted>(
  'select key, cardinality(tries) as count, since from match_guesses where key = any($1)',
);

const countsOf = sharedQuery(async (db, all: readonly (readonly Guess[])[]) => {
  const rows = await selectCounts(db, [[...new Set(all.flat().map(({ key }) => key))]]);
  const counted = new Map(rows.map((row) => [row.key, row]));
  return () => counted;
});

/** The seconds until each of these keys has room for `more` tries beside those that are counted, or 0. */
function secondsToWait(
  tries: readonly Guess[],
  counted: ReadonlyMap<string, Counted>,
  more: number,
  now: Date,
): number {
  const waits = tries.map(({ key, limit }) => {
    const row = counted.get(key);
    return row && row.count + more > limit
      ? Math.ceil((row.since.getTime() + GUESS_WINDOW_MS - now.getTime()) / 1000)
      : 0;
  });
  return Math.max(0, ...waits);
}

const upsertTries = prepared<Counted>(`
  insert into match_guesses as g
  select key, array_agg(distinct tried), $3 from unnest($1::text[], $2::text[]) as t (key, tried) group by 1 order by key collate "C"
  on conflict (key) do update set
    tries = case when g.since < $4 or g.tries = '{}' then excluded.tries when cardinality(g.tries) > $5 then g.tries
      else array(select distinct unnest(g.tries || excluded.tries)) end,
    since = case when g.since < $4 or g.tries = '{}' then excluded.since else g.since end
  returning key, cardinality(tries) as count, since`);

// Rows are locked in the same order as in `upsertTries`, so that the two statements cannot deadlock.
const takeBack = rowsWriter<Pick<Guess, 'key' | 'tried'>>(
  { key: 'text', tried: 'text' },
  (given) => sql`
    update match_guesses g set tries = array(select unnest(g.tries) except select tried from ${given} where key = g.key)
    where key in (select key from match_guesses where key = any(array(select key from ${given})) order by key for update)`,
);

/** Slows down a caller who holds a person steady and varies the card (HRex mm-7), or the reverse. */
export class Guesses {
  constructor(
    private readonly db: Database,
    private readonly limit: number,
  ) {}

  /**
   * Counts the requests before they are answered, so that guesses sent all at once count too.
   * Gives for each the seconds that it must wait, or 0.
   */
  async count(clientId: string, requests: readonly MatchCriteria[], now: Date): Promise<number[]> {
    const tries = requests.map((sought) => triesOf(clientId, sought, this.limit));
    const counted = await this.add(tries.flat(), now);
    return tries.map((own) => secondsToWait(own, counted, 0, now));
  }

  /** The seconds that one more try must wait, or 0. Nothing is counted. */
  async waitFor(tries: readonly Guess[], now: Date): Promise<number> {
    return secondsToWait(tries, await countsOf(this.db, tries), 1, now);
  }

  async add(tries: readonly Guess[], now: Date): Promise<Map<string, Counted>> {
    // This statement is not shared between requests, or the count would also refuse those that came before the limit.
    const rows = await upsertTries(this.db, [
      tries.map(({ key }) => key),
      tries.map(({ tried }) => tried),
      now,
      new Date(now.getTime() - GUESS_WINDOW_MS),
      tries.reduce((most, { limit }) => Math.max(most, limit), 0),
    ]);
    return new Map(rows.map((row) => [row.key, row]));
  }

  /** Takes back the count of requests that found their member, or that could not be answered. */
  forgive(clientId: string, requests: readonly MatchCriteria[]): Write {
    return takeBack(requests.flatMap((sought) => triesOf(clientId, sought, this.limit)));
  }
}
