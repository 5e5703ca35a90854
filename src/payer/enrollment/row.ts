// The one model of an enrollment change, which every kind of file is read into.

import type { Day } from '../../fhir/dates.js';
import type { Coverage, Flags, Member } from '../members/member.js';

/** What a row does to a coverage. A row without an action states a period of coverage as it is. */
export type Action = 'add' | 'change' | 'correct' | 'reinstate' | 'end' | 'void';

export const isEnding = (action: Action | undefined): boolean => action === 'end' || action === 'void';

/** The SQL condition for `isEnding`. */
export const ends = (row: string): string => `coalesce(${row}.action in ('end', 'void'), false)`;

/** Who sent a row. Only an 834 has a contract and a time. */
export type Origin = Readonly<{ source?: string; contract?: string; statedAt?: string }>;

/** One line of a roster file: a person, a coverage or both, or the reason why it is neither. */
export type RosterRow = Readonly<{
  line: number;
  reason?: string;
  /** The id of the Patient in NDJSON. */
  sourceId?: string;
  /** A name or birth date that is left out is the stored member's. */
  person?: Pick<Member, 'memberId'> & Partial<Omit<Member, 'subscriberId' | 'coverages' | 'cards' | 'flags'>>;
  /** The id that this person had before. */
  priorId?: string;
  /** What the sender had wrong about this person, and now corrects. */
  mistaken?: Readonly<{ firstName?: string; lastName?: string; birthDate?: Day }>;
  action?: Action;
  /** Set when a member's rows apply one after another, in the order of their lines. Otherwise they apply together. */
  inTurn?: boolean;
  /** Only an ending may leave out the plan or the start. */
  coverage?: Partial<Coverage>;
  /** The row says nothing of the coverage's end, which is not to say that it has none. */
  endUnstated?: boolean;
  /** For a subscriber's ending: the dependents' coverage ends too. */
  withDependents?: boolean;
  origin?: Origin;
  cards?: readonly string[];
  flags?: Partial<Flags>;
}>;
