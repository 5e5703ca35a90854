// Finds a member's ids in an 834, which has no standard place for them, and keeps Social Security numbers out.

import type { Source } from '../../members/enrollment-sources.js';
import { bareId, normalId } from '../../members/member.js';
import { type Details, element, type MemberLoop, qualified } from './loops.js';

export type Ids = Readonly<{
  memberId: string;
  subscriberId?: string;
  priorId?: string;
  cards: readonly string[];
  groupOf(coverage: Details): string | undefined;
}>;

const SSN = '34';
const SUBSCRIBER_NUMBER = 'REF*0F';
const SETTING =
  'Name the place of the id as member_id of this sender, under enrollment.sources in payer.yaml.';

export class IdReader {
  /** Whether this sender's subscriber numbers are Social Security numbers. */
  private numbersBySsn: boolean;
  private subscriber?: Readonly<{ number?: string; memberId: string }>;

  constructor(private readonly source: Source) {
    this.numbersBySsn = source.subscriber_id_is_ssn ?? false;
  }

  /** A string says why the member has no id. Loops must come in the order of the file. */
  read(loop: MemberLoop): Ids | string {
    const { name } = loop.own;
    const isSubscriber = element(loop.insured, 1) === 'Y';
    const number = element(qualified(loop.references, '0F'), 2);
    const ssns = [name, loop.mistaken?.name].flatMap(
      (each) => (element(each, 8) === SSN && element(each, 9)?.replaceAll('-', '')) || [],
    );
    const holdsSsn = (value: string): boolean =>
      ssns.some((ssn) => (/\W/.test(value) ? bareId(value) : value).includes(ssn));
    this.numbersBySsn ||= number !== undefined && holdsSsn(number);
    const isSecret = (value: string): boolean =>
      holdsSsn(value) ||
      (this.numbersBySsn && number !== undefined && bareId(value).includes(bareId(number)));
    const at = (place: string, named = name): string | undefined => {
      const value =
        place === 'NM109'
          ? element(named, 8) !== SSN && element(named, 9)
          : element(qualified(loop.references, place.slice(4)), 2);
      return value && !isSecret(value) ? value : undefined;
    };

    const place = this.source.member_id ?? (isSubscriber && !this.numbersBySsn ? SUBSCRIBER_NUMBER : 'NM109');
    const written = at(place);
    if (!written)
      return `The member has no id in ${place}, other than a Social Security number, which is never stored. ${SETTING}`;
    const memberId = normalId(written);
    if (!isSubscriber && memberId === this.subscriber?.memberId)
      return `The dependent has the subscriber's id in ${place}. ${SETTING}`;
    if (isSubscriber) this.subscriber = { number, memberId };
    const family = this.numbersBySsn
      ? this.subscriber?.number === number && this.subscriber?.memberId
      : number;
    const { prior_member_id: priorPlace } = this.source;
    const prior =
      priorPlace === 'NM109' ? at(priorPlace, loop.mistaken?.name ?? []) : priorPlace && at(priorPlace);
    const card = at('NM109');
    return {
      memberId,
      subscriberId: family ? normalId(family) : undefined,
      priorId: prior && normalId(prior),
      groupOf: ({ references }) =>
        [element(qualified(references, '1L'), 2), at('REF*1L')].find(
          (group) => group && group !== written && group !== prior && !isSecret(group),
        ),
      cards: card && normalId(card) !== memberId ? [normalId(card)] : [],
    };
  }
}
