// A provider's failures to identify a member are counted too, or its routes would answer the guesses that member match will not.
import type { Database } from '../../platform/database.js';
import { writeTogether } from '../../platform/shared-statements.js';
import type { Trail } from '../access/audit.js';
import type { Identity } from '../members/identity.js';
import { bareId } from '../members/member.js';
import { toWords } from '../members/names.js';
import { insertAttempts, type ProviderMiss } from './attempts.js';
import { digest, Guesses, type Try } from './guesses.js';

/** The client may try this person again after so many seconds. */
export type Throttle = Readonly<{ kind: 'throttled'; seconds: number }>;

export const describeThrottle = ({ seconds }: Throttle): string =>
  `Too many requests for this patient named no member. Check the card, name and birth date, and try again in ${Math.ceil(seconds / 60)} minutes.`;

export const isThrottle = (found: object): found is Throttle => 'kind' in found && found.kind === 'throttled';

/** How many times the limit a client may send cards with no name, which no count can tie to a person. */
const BARE_CARDS = 5;
/** A request with more ids than this is several guesses at once. */
const IDS_A_GUESS = 4;

/**
 * Every key has part of a name in it, so that one patient's typos never count against a stranger, even one whose
 * record shares a number. Those that a relative shares allow twice as many, which one patient cannot use up.
 */
function triesOf(
  clientId: string,
  { ids, cards: onCard = [], dependent, names, birthDate }: Identity,
  limit: number,
): Try[] {
  // Those on the Coverage come first.
  const cards = [...new Set([...onCard, ...ids].map(bareId))];
  const person = digest(cards, dependent, names.map(toWords), birthDate);
  const guesses = Array.from(
    { length: Math.ceil(cards.length / IDS_A_GUESS) || 1 },
    (_, index) => `${person}${index}`,
  );
  const byKey = new Map<string, Try[]>();
  const count = (most: number, tries: readonly string[], ...steady: unknown[]): void => {
    const key = digest(clientId, ...steady);
    byKey.set(
      key,
      tries.map((tried) => ({ key, tried, limit: most })),
    );
  };
  for (const {
    given: [first],
    family,
  } of names.map(toWords)) {
    const given = first?.slice(0, 3);
    // A double surname is found by either half.
    for (const surname of new Set([family[0], family.at(-1)])) {
      count(limit * 2, [person], 'name', given, surname);
      if (birthDate?.length === 10) count(limit * 2, guesses, 'surname', surname, birthDate);
      else count(limit, guesses, 'undated', given, surname);
    }
    if (birthDate?.length === 10) count(limit, guesses, 'given', given, birthDate);
    for (const card of cards.slice(0, IDS_A_GUESS)) count(limit, [person], 'card', card, given, family);
    // A member's own id and birth date need only one of the names.
    for (const card of cards.slice(0, IDS_A_GUESS))
      for (const name of new Set([given, family[0], family.at(-1)]))
        count(limit * 2, [person], 'card', card, name);
  }
  return [...byKey.values()].flat();
}

type Lookup<T> = Readonly<{ look(): Promise<T>; missOf(found: T): ProviderMiss | undefined }>;

export class ProviderGuesses {
  private readonly guesses: Guesses;
  /** The try that is under way for each key. A different one waits for it, so that guesses sent all at once count too. */
  private readonly underWay = new Map<string, Readonly<{ tried: string; done: Promise<unknown> }>>();

  constructor(
    private readonly db: Database,
    private readonly limit: number,
  ) {
    this.guesses = new Guesses(db, limit);
  }

  /** For a request that names a person. */
  person<T>(identity: Identity, trail: Trail, lookup: Lookup<T>): Promise<T | Throttle> {
    return this.guard(triesOf(trail.clientId ?? '', identity, this.limit), identity, trail, lookup);
  }

  /** For a request that has a card and no name. */
  bareCard<T>(identity: Identity, trail: Trail, lookup: Lookup<T>): Promise<T | Throttle> {
    const key = digest(trail.clientId, 'bare card');
    const tried = digest(identity.ids.map(bareId).sort());
    return this.guard(
      [{ key, tried, limit: this.limit * BARE_CARDS, isWide: true }],
      identity,
      trail,
      lookup,
    );
  }

  /** For a request that holds one card steady, and says something of its holder that can be right or wrong. */
  aboutCard<T>(card: string, said: unknown, trail: Trail, lookup: Lookup<T>): Promise<T | Throttle> {
    const key = digest(trail.clientId, 'about card', bareId(card));
    return this.guard(
      [{ key, tried: digest(said), limit: this.limit }],
      { ids: [card], names: [] },
      trail,
      lookup,
    );
  }

  private async guard<T>(
    tries: readonly Try[],
    sought: Identity,
    trail: Trail,
    lookup: Lookup<T>,
  ): Promise<T | Throttle> {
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
    tries: readonly Try[],
    sought: Identity,
    trail: Trail,
    { look, missOf }: Lookup<T>,
  ): Promise<T | Throttle> {
    const { at, requestId, operation } = trail.act;
    const [found, seconds] = await Promise.all([look(), this.guesses.waitFor(tries, at)]);
    const miss = missOf(found);
    if (!seconds && !miss) return found;
    if (!seconds) await this.guesses.add(tries, at);
    const { ids: cards, dependent, names, birthDate } = sought;
    await writeTogether(this.db, [
      insertAttempts([
        {
          recorded_at: at,
          request_id: requestId,
          client_id: trail.clientId ?? '',
          outcome: seconds ? 'throttled' : 'unmatched',
          cause: seconds ? undefined : miss,
          member_id: undefined,
          details: JSON.stringify({ operation, sought: { cards, dependent, names, birthDate } }),
        },
      ]),
    ]);
    return seconds ? { kind: 'throttled', seconds } : found;
  }
}
