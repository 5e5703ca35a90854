// The plan's members: where they are looked up, and how the names and card numbers in any guide's request identify one.
import type { Database } from '../../platform/database.js';
import { holdersOf, lookupIds, onTheCard, readCards, singledOut, withPersonCode } from './cards.js';
import { type Identification, identify } from './identify.js';
import type { Identity } from './identity.js';
import { type Match, type MatchCriteria, matchMember } from './match.js';
import { bareId, type Member, type MemberSource } from './member.js';

/** The form of the identifier that a member match returns. */
const MATCHED_ID = /^[0-9a-f]{32}$/;

export class MemberDirectory {
  /** @param prefixes what the plan's cards may have before the number */
  constructor(
    private readonly db: Database,
    private readonly source: MemberSource,
    private readonly prefixes: readonly string[],
  ) {}

  /**
   * Everyone who may hold one of these numbers, with their households. An id from a match counts as a card of
   * its member.
   */
  async households(written: readonly string[]): Promise<Member[]> {
    const matched = await this.matchedMembers(written);
    const members = await this.source.households([
      ...lookupIds(written, this.prefixes),
      ...matched.map(({ member_id }) => member_id),
    ]);
    if (matched.length === 0) return members;
    const issued = new Map(matched.map(({ member_id, patient_id }) => [member_id, patient_id]));
    return members.map((member) => {
      const id = issued.get(member.memberId);
      return id ? { ...member, cards: [...(member.cards ?? []), id] } : member;
    });
  }

  /** Identifies the member in a provider's request. */
  async identify(identity: Identity): Promise<Identification> {
    return this.identifyAmong(identity, await this.households(identity.ids));
  }

  identifyAmong(identity: Identity, households: readonly Member[]): Identification {
    return identify(identity, households, this.prefixes);
  }

  /** Finds members by the rules of member match, which are stricter than those of `identify`. */
  async match(sought: readonly MatchCriteria[]): Promise<Match[]> {
    const holders = holdersOf(await this.households(sought.flatMap(({ cards }) => cards)));
    return sought.map((one) => matchMember(one, holders, this.prefixes));
  }

  /** For a card with no name: every member whom it may stand for, and those among them who have its person code. */
  async cardholders({
    cards,
    dependent,
  }: MatchCriteria): Promise<Readonly<{ all: Member[]; coded: Member[] }>> {
    const holders = holdersOf(await this.households(cards));
    const common = onTheCard({ cards }, holders, this.prefixes) ?? [];
    // A dependent's card often has the subscriber's own id beside the dependent's.
    const any = [...new Set(readCards(cards, holders, this.prefixes).flatMap((card) => card.holders))];
    const isOneFamily = new Set(any.map(({ subscriberId }) => subscriberId)).size === 1;
    const all = common.length === 0 && isOneFamily ? any : common;
    return { all, coded: dependent === undefined ? [] : withPersonCode(all, dependent) };
  }

  /** Looks these numbers up together, and returns a function that gives the holders of each. */
  async holdersOf(written: readonly string[]): Promise<(number: string) => Member[]> {
    const holders = holdersOf(await this.households(written));
    return (number) => onTheCard({ cards: [number] }, holders, this.prefixes) ?? [];
  }

  /** The person whose own number this is, if it is anyone's. */
  async ownerOf(written: string): Promise<Member | undefined> {
    const cards = readCards([written], holdersOf(await this.households([written])), this.prefixes);
    const [{ id, holders = [], dependent } = {}] = cards;
    const own = dependent === undefined && holders.find(({ memberId }) => bareId(memberId) === id);
    return own || singledOut(cards)[0];
  }

  /** Whether one of these numbers is or was on a card of a member who came from this directory. */
  holds(member: Member, written: readonly string[]): boolean {
    const former = member.coverages.flatMap(({ subscriberId }) => subscriberId ?? []);
    const holders = holdersOf([{ ...member, cards: [...(member.cards ?? []), ...former] }]);
    return readCards(written, holders, this.prefixes).length > 0;
  }

  private async matchedMembers(
    written: readonly string[],
  ): Promise<Readonly<{ patient_id: string; member_id: string }>[]> {
    const ids = written.map((id) => id.trim().toLowerCase()).filter((id) => MATCHED_ID.test(id));
    return ids.length
      ? this.db
          .selectFrom('member_links')
          .select(['patient_id', 'member_id'])
          .distinct()
          .where('patient_id', 'in', ids)
          .execute()
      : [];
  }
}
