// Turns one member's loop of an 834 into enrollment changes. If any part of it is faulty, none of it is taken.

import type { Day } from '../../../fhir/dates.js';
import { readDate } from '../../../platform/table/dates.js';
import { type Address, addressOf, type Contact, contactOf } from '../../members/contact.js';
import { IGNORE, planOf, type Source, unmappedPlan } from '../../members/enrollment-sources.js';
import { impliedAction, type Period, realEnd } from '../period.js';
import { type Action, isEnding, type Origin, type RosterRow } from '../row.js';
import { ACTIONS, GENDERS, RELATIONS } from '../spellings.js';
import type { Ids } from './ids.js';
import {
  type CoverageLoop,
  type Details,
  element,
  type MemberLoop,
  type NameLoop,
  qualified,
} from './loops.js';

export type Reading = Readonly<{ source: Source; origin: Origin; today: Day; latestBirth: Day }>;

type Change = Pick<RosterRow, 'action' | 'coverage' | 'endUnstated' | 'withDependents'>;

/** The values of HD03 for dental, vision, disability and life insurance. */
const OTHER_LINES = new Set(['DEN', 'DCP', 'VIS', 'LTD', 'STD', 'FAC']);
const NOT_APPLICABLE = '032';
const AUDIT = '030';
const PHONES = ['TE', 'CP', 'HP'];

const addressIn = (loop: NameLoop | undefined): Address | undefined =>
  loop &&
  addressOf(
    [element(loop.street, 1), element(loop.street, 2)],
    element(loop.place, 1),
    element(loop.place, 2),
    element(loop.place, 3),
  );

function contactIn({ own, mailing, insured }: MemberLoop): Contact | undefined {
  const phoneAt = [3, 5, 7].find((at) => PHONES.includes(element(own.phones, at) ?? ''));
  // Notices are read, so the language of reading (5) comes first.
  const language = own.languages?.find((each) => element(each, 4) === '5') ?? own.languages?.[0];
  const confidentiality = element(insured, 13);
  return contactOf({
    address: addressIn(own),
    mailingAddress: addressIn(mailing),
    phone: phoneAt ? element(own.phones, phoneAt + 1) : undefined,
    language: element(language, 2) ?? element(language, 3),
    isConfidential: confidentiality ? confidentiality === 'R' : undefined,
  });
}

class MemberReader {
  readonly faults: string[] = [];

  constructor(
    private readonly loop: MemberLoop,
    private readonly ids: Ids,
    private readonly reading: Reading,
  ) {}

  rows(): RosterRow[] {
    const { loop, ids, faults } = this;
    const [first, last] = [
      this.dated(loop, '356') ?? this.dated(loop, '473'),
      realEnd(this.dated(loop, '357') ?? this.dated(loop, '474')),
    ];
    const person = this.person();
    const code = element(loop.insured, 3);
    const action = this.action(code, 'INS03');
    const { priorId, cards } = ids;
    const [line, { origin }, mistaken] = [loop.position, this.reading, this.mistaken()];
    const rowOf = ({ action, coverage, endUnstated, withDependents }: Change): RosterRow => ({
      line,
      inTurn: true,
      origin,
      person,
      priorId,
      mistaken,
      cards,
      action,
      coverage,
      endUnstated,
      withDependents,
    });
    const lastDay = last ?? person.diedOn ?? undefined;
    const changes = loop.coverages.flatMap(
      (each) => this.coverage(each, { action, start: first, end: lastDay }) ?? [],
    );
    if (changes.length > 0) return changes.map(rowOf);
    // A dental line's ending says nothing of the medical coverage.
    if (loop.coverages.length > 0) return person.diedOn ? [rowOf({ action: 'change' })] : [];
    if (action === 'end' || last) {
      if (!lastDay) faults.push('The ending has no date: expected DTP*349 or DTP*357.');
      const withDependents = element(loop.insured, 1) === 'Y';
      if (action === 'end' || action === 'change')
        return [
          rowOf({
            action: 'end',
            coverage: { end: lastDay, subscriberId: ids.subscriberId },
            withDependents,
          }),
        ];
    }
    if (action && action !== 'change')
      faults.push('The member has no HD segment, which would name the plan.');
    return [rowOf({ action })];
  }

  private coverage(loop: CoverageLoop, ofPerson: Period): Change | undefined {
    const {
      ids,
      faults,
      reading: { source },
    } = this;
    const [code, line = '', written] = [1, 3, 4].map((at) => element(loop.coverage, at));
    if (code === NOT_APPLICABLE || OTHER_LINES.has(line)) return undefined;
    const plan =
      planOf(written ?? line, source) ??
      (!written && source.plans.length === 1 ? source.plans[0] : undefined);
    if (plan === IGNORE) return undefined;
    if (!plan)
      faults.push(
        `${written ? 'HD04' : 'HD04 is empty, and HD03'}: ${unmappedPlan(written ?? line, source)}.`,
      );
    const stated = this.action(code, 'HD01');
    const ownStart = this.dated(loop, '348');
    // Eligibility may have begun long before this plan did, so its start serves only to begin a coverage.
    const start =
      ownStart ?? (stated === 'add' || stated === 'reinstate' || code === AUDIT ? ofPerson.start : undefined);
    const ownEnd = this.dated(loop, '349');
    const end = ownEnd ? realEnd(ownEnd) : ofPerson.end;
    // The ending of a person ends a coverage that the loop only restates.
    const meant = ofPerson.action === 'end' && stated === 'change' ? 'end' : stated;
    const action =
      start && end && end < start ? 'void' : impliedAction({ action: meant, start, end }, source);
    if (action === 'end' && !end) faults.push('The ending has no date: expected DTP*349 or DTP*357.');
    if (!start && action === 'change') return { action, coverage: { plan } };
    if (!start && action && !isEnding(action)) faults.push('The coverage has no start: expected DTP*348.');
    const relation = element(this.loop.insured, 2)?.toLowerCase();
    const relationship = relation && (RELATIONS.get(relation) ?? 'other');
    return {
      action,
      coverage: { plan, start, end, subscriberId: ids.subscriberId, group: ids.groupOf(loop), relationship },
      endUnstated: !ownEnd && !end && code !== AUDIT && (action === 'change' || action === 'correct'),
    };
  }

  private person(): NonNullable<RosterRow['person']> {
    const {
      own: { name, demographics },
      insured,
    } = this.loop;
    const birthDate = this.day(element(demographics, 2), 'DMG02');
    const diedOn = this.day(element(insured, 12), 'INS12');
    if (birthDate && birthDate > this.reading.latestBirth)
      this.faults.push('The birth date in DMG02 is in the future.');
    if (diedOn && (diedOn > this.reading.today || diedOn < (birthDate ?? '')))
      this.faults.push('The date of death in INS12 is in the future, or before the birth.');
    const [lastName, firstName, middleName, suffix] = [3, 4, 5, 7].map((at) => element(name, at));
    if (/[\ufffd\p{Cc}]/u.test(`${lastName}${firstName}${middleName}`))
      this.faults.push('The name in NM1 has a character that was lost to a wrong encoding.');
    const gender = GENDERS.get(element(demographics, 3)?.toLowerCase() ?? '');
    return {
      memberId: this.ids.memberId,
      firstName,
      middleName,
      lastName,
      suffix,
      birthDate,
      gender,
      diedOn,
      contact: contactIn(this.loop),
    };
  }

  private mistaken(): RosterRow['mistaken'] {
    const { name, demographics } = this.loop.mistaken ?? {};
    return (
      name && {
        lastName: element(name, 3),
        firstName: element(name, 4),
        birthDate: this.day(element(demographics, 2), 'The earlier DMG02'),
      }
    );
  }

  private action(code: string | undefined, place: string): Action | undefined {
    const action = /^\d{3}$/.test(code ?? '') ? ACTIONS.get(code ?? '') : undefined;
    if (!action) this.faults.push(`${place} is not a maintenance type code that the guide allows.`);
    return action;
  }

  private dated({ dates }: Details, qualifier: string): Day | undefined {
    const segment = qualified(dates, qualifier);
    return segment && this.day(element(segment, 3) ?? '', `DTP*${qualifier}`);
  }

  private day(written: string | undefined, place: string): Day | undefined {
    if (written === undefined) return undefined;
    const day = dayOf(written);
    if (!day) this.faults.push(`${place} is not a date as CCYYMMDD.`);
    return day;
  }
}

export function dayOf(written = ''): Day | undefined {
  const day = /^\d{8}$/.test(written)
    ? readDate(`${written.slice(0, 4)}-${written.slice(4, 6)}-${written.slice(6)}`, undefined)
    : undefined;
  return typeof day === 'string' ? day : undefined;
}

/** @param ids or why there are none */
export function changesIn(loop: MemberLoop, ids: Ids | string, reading: Reading): RosterRow[] {
  const rejected = (cause: string): RosterRow[] => [
    { line: loop.position, reason: `Segment ${loop.position}: ${cause}` },
  ];
  if (loop.isTooLong) return rejected('The member has more segments than a loop may hold.');
  const hasOtherLinesOnly = (): boolean =>
    loop.coverages.length > 0 &&
    loop.coverages.every(({ coverage }) => OTHER_LINES.has(element(coverage, 3) ?? ''));
  if (typeof ids === 'string') return hasOtherLinesOnly() ? [] : rejected(ids);
  const reader = new MemberReader(loop, ids, reading);
  const rows = reader.rows();
  return reader.faults.length > 0 ? rejected([...new Set(reader.faults)].join(' ')) : rows;
}
