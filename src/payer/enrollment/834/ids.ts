// Finds a member's ids in an 834, which has no standard place for them, and keeps Social Security numbers out.

import { x12Fault } from '../../../platform/x12/segments.js';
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
const WHERE = 'for this sender, under enrollment.sources in payer.yaml';

const ssnsIn = ({ own, mistaken }: MemberLoop): string[] =>
  [own.name, mistaken?.name].flatMap(
    (name) => (element(name, 8) === SSN && element(name, 9)?.replaceAll('-', '')) || [],
  );

const holdsAny = (value: string, secrets: readonly string[]): boolean =>
  secrets.some((secret) => bareId(value).includes(secret));

export class IdReader {
  private subscriber?: Readonly<{ number?: string; memberId?: string; ssns: readonly string[] }>;

  constructor(
    private readonly source: Source,
    private readonly onNote: (note: string) => void,
  ) {}

  /**
   * A string says why the member has no id. Loops must come in the order of the file.
   * @throws TableError if the sender numbers families by Social Security number, and the plan has not said so
   */
  read(loop: MemberLoop): Ids | string {
    const {
      member_id: ownPlace,
      prior_member_id: priorPlace,
      subscriber_id_is_ssn: isAlwaysSsn,
    } = this.source;
    const isSubscriber = element(loop.insured, 1) === 'Y';
    const number = element(qualified(loop.references, '0F'), 2);
    const head = !isSubscriber && this.subscriber?.number === number ? this.subscriber : undefined;
    const ssns = [...ssnsIn(loop), ...(head?.ssns ?? [])];
    const isSsn = number !== undefined && (isAlwaysSsn || holdsAny(number, ssns));
    // A dependent who comes alone does not show it, so it must be a setting.
    if (isSsn && isAlwaysSsn === undefined)
      throw x12Fault(
        loop.position,
        `REF*0F holds a Social Security number. Set subscriber_id_is_ssn ${WHERE}.`,
      );
    const secrets = isSsn ? [...ssns, bareId(number)] : ssns;
    const safe = (value: string | undefined): string | undefined =>
      value && !holdsAny(value, secrets) ? value : undefined;
    const at = (place: string, name = loop.own.name): string | undefined =>
      safe(
        place === 'NM109'
          ? element(name, 8) === SSN
            ? undefined
            : element(name, 9)
          : element(qualified(loop.references, place.slice(4)), 2),
      );

    const place = ownPlace ?? (isSubscriber && !isSsn ? SUBSCRIBER_NUMBER : 'NM109');
    const written = at(place);
    const memberId = written && normalId(written);
    if (isSubscriber) this.subscriber = { number, memberId, ssns };
    if (!memberId)
      return `${place} has no member id${secrets.length ? ', and a Social Security number is never stored' : ''}. Set member_id ${WHERE}.`;
    if (!isSubscriber && (memberId === head?.memberId || (!ownPlace && memberId === normalId(number ?? ''))))
      return `The dependent has the subscriber's id in ${place}. Set member_id ${WHERE}.`;
    const family = isSsn ? (isSubscriber ? memberId : head?.memberId) : number;
    if (isSsn && !family)
      this.onNote(
        "Dependents came without their subscriber. A new one joins no family, so the subscriber's ending will not end them.",
      );
    const prior =
      priorPlace === 'NM109' ? at(priorPlace, loop.mistaken?.name ?? []) : priorPlace && at(priorPlace);
    const card = at('NM109');
    return {
      memberId,
      subscriberId: family && normalId(family),
      priorId: prior && normalId(prior),
      cards: card && normalId(card) !== memberId ? [normalId(card)] : [],
      groupOf: ({ references }) =>
        [safe(element(qualified(references, '1L'), 2)), at('REF*1L')].find(
          (group) => group && group !== written && group !== prior,
        ),
    };
  }
}
