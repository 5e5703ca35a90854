// Limits a provider's failed member lookups. Otherwise its routes would answer the guesses that member match refuses.

import type { Database } from '../../platform/database.js';
import { writeTogether } from '../../platform/shared-statements.js';
import type { AuditTrail } from '../access/audit.js';
import type { Refused } from '../access/refused.js';
import type { Identity } from '../members/identity.js';
import { bareId } from '../members/member.js';
import { insertAttempts, type ProviderMiss } from './attempts.js';
import { digest, type Guess, Guesses, keyFor } from './guesses.js';
import { guessesOf } from './person-guesses.js';

const throttled = (seconds: number): Refused => ({
  refused: 'throttled',
  seconds,
  text: `Too many requests for this patient had a card, name or birth date that fits no member, so this one was not looked at. Try again in ${Math.ceil(seconds / 60)} minutes, or call the plan, which can lift the hold.`,
});

/**
 * Cards sent with no name cannot be counted per person, so a client gets this multiple of the limit for all
 * of them.
 */
const BARE_CARDS = 5;
/** The most ids, names and nearest members that are stored with a failed attempt, for staff to see. */
const MOST_SHOWN = 5;

type Lookup<T> = Readonly<{
  look(): Promise<T>;
  missOf(found: T): ProviderMiss | undefined;
  /** The ids of the members who hold the request's cards. It is called after `look`. */
  nearest?(): readonly string[];
}>;

export class ProviderGuesses {
  private readonly guesses: Guesses;
  /** The try under way for each key. A different try waits for it, so that guesses sent all at once count too. */
  private readonly underWay = new Map<string, Readonly<{ tried: string; done: Promise<unknown> }>>();

  constructor(
    private readonly db: Database,
    private readonly limit: number,
  ) {
    this.guesses = new Guesses(db, limit);
  }

  /** For a request that names a person. */
  person<T>(identity: Identity, trail: AuditTrail, lookup: Lookup<T>): Promise<T | Refused> {
    return this.guard(guessesOf(trail.clientId ?? '', identity, this.limit), identity, trail, lookup);
  }

  /** For a request that has a card and no name. */
  bareCard<T>(identity: Identity, trail: AuditTrail, lookup: Lookup<T>): Promise<T | Refused> {
    const key = keyFor(trail.clientId ?? '', 'bare card');
    const tried = digest(identity.ids.map(bareId).sort());
    const guess = { key, tried, limit: this.limit * BARE_CARDS, isWide: true };
    return this.guard([guess], identity, trail, lookup);
  }

  /**
   * For a request that holds one card steady, and says something of its holder that can be right or wrong.
   *
   * @param card the roster's spelling of the number if the roster has it, however the request spelt it
   */
  aboutCard<T>(card: string, said: unknown, trail: AuditTrail, lookup: Lookup<T>): Promise<T | Refused> {
    const key = keyFor(trail.clientId ?? '', 'about card', bareId(card));
    const guess = { key, tried: digest(said), limit: this.limit };
    return this.guard([guess], { ids: [card], names: [] }, trail, lookup);
  }

  private async guard<T>(
    tries: readonly Guess[],
    sought: Identity,
    trail: AuditTrail,
    lookup: Lookup<T>,
  ): Promise<T | Refused> {
    const narrow = [...new Set(tries.filter(({ isWide }) => !isWide).map(({ key }) => key))];
    const tried = tries[0]?.tried ?? '';
    for (;;) {
      const rival = narrow.find((key) => (this.underWay.get(key)?.tried ?? tried) !== tried);
      if (!rival) break;
      await this.underWay.get(rival)?.done;
    }
    const result = this.attempt(tries, sought, trail, lookup);
    const taken = narrow.filter((key) => !this.underWay.has(key));
    const done = Promise.allSettled([result]).then(() => taken.map((key) => this.underWay.delete(key)));
    for (const key of taken) this.underWay.set(key, { tried, done });
    return result;
  }

  private async attempt<T>(
    tries: readonly Guess[],
    sought: Identity,
    trail: AuditTrail,
    { look, missOf, nearest }: Lookup<T>,
  ): Promise<T | Refused> {
    const { at, requestId, operation } = trail.event;
    const [found, seconds] = await Promise.all([look(), this.guesses.waitFor(tries, at)]);
    const miss = missOf(found);
    if (!seconds && !miss) return found;
    if (!seconds) await this.guesses.add(tries, at);
    const { dependent, birthDate } = sought;
    const cards = sought.ids.slice(0, MOST_SHOWN);
    const names = sought.names
      .slice(0, MOST_SHOWN)
      .map((name) => ({ ...name, given: name.given.slice(0, 2) }));
    const attempt = {
      recorded_at: at,
      request_id: requestId,
      client_id: trail.clientId ?? '',
      outcome: seconds ? 'throttled' : 'unmatched',
      cause: seconds ? undefined : miss,
      member_id: undefined,
      details: JSON.stringify({
        operation,
        sought: { cards, dependent, names, birthDate },
        nearest: nearest?.().slice(0, MOST_SHOWN),
      }),
    };
    await writeTogether(this.db, [insertAttempts([attempt])]);
    return seconds ? throttled(seconds) : found;
  }
}
