import type { Coverage, Flags, Member } from '../member.js';

/** One line of a roster file: a person, a coverage or both, or the reason why it is neither. */
export type RosterRow = Readonly<{
  line: number;
  reason?: string;
  sourceId?: string;
  person?: Omit<Member, 'subscriberId' | 'coverages' | 'cards' | 'flags' | 'gender'> &
    Readonly<{ gender?: string }>;
  coverage?: Coverage;
  /** The file has no column for the end of a coverage. */
  endUnstated?: boolean;
  cards?: readonly string[];
  flags?: Partial<Flags>;
}>;
