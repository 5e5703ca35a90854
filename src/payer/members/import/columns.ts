import type { Column } from '../../../platform/table/read-table.js';
import { END_DATE, type SignificantColumns } from '../../../platform/table/significant-columns.js';

const asFlag = (...names: string[]): string[] =>
  names.flatMap((name) => ['', 'flag', 'ind', 'indicator', 'yn'].map((ending) => name + ending));

export const COLUMNS = {
  member_id: {
    kind: 'id',
    required: true,
    aliases: ['member number', 'member no', 'member #', 'mbr id', 'member identifier', 'enrollee id'],
  },
  subscriber_id: {
    kind: 'id',
    aliases: ['subscriber number', 'subscriber no', 'subscriber #', 'sub id', 'family id'],
  },
  first_name: {
    kind: 'text',
    required: true,
    aliases: ['first', 'given name', 'given', 'fname', 'member first name'],
  },
  middle_name: { kind: 'text', aliases: ['middle', 'middle initial', 'mi'] },
  last_name: {
    kind: 'text',
    required: true,
    aliases: ['last', 'surname', 'family name', 'lname', 'member last name'],
  },
  suffix: { kind: 'text', aliases: ['name suffix'] },
  former_first_name: { kind: 'text', aliases: ['previous first name', 'prior first name'] },
  former_last_name: {
    kind: 'text',
    aliases: ['former name', 'former names', 'maiden name', 'previous last name', 'prior last name'],
  },
  birth_date: {
    kind: 'date',
    required: true,
    aliases: ['dob', 'date of birth', 'birthday', 'birth dt', 'member dob'],
  },
  gender: { kind: 'text', aliases: ['sex', 'gender code'] },
  plan: { kind: 'text', required: true, aliases: ['plan id', 'plan code', 'plan name'] },
  coverage_start: {
    kind: 'date',
    required: true,
    aliases: [
      'start',
      'start date',
      'coverage start date',
      'effective date',
      'eff date',
      'eff dt',
      'effective dt',
      'start dt',
      'effective',
      'coverage effective date',
    ],
  },
  coverage_end: {
    kind: 'date',
    aliases: [
      'end',
      'end date',
      'coverage end date',
      'termination date',
      'term date',
      'coverage term date',
      'term dt',
      'end dt',
      'termination dt',
      'termination',
      'expiration date',
    ],
  },
  card_id: { kind: 'id', aliases: ['card number', 'card no'] },
  group_number: { kind: 'id', aliases: ['group', 'group id', 'group no'] },
  relationship: { kind: 'text', aliases: ['relation', 'relationship code', 'relationship to subscriber'] },
  dependent: { kind: 'id', aliases: ['dependant', 'person code', 'dependent code', 'dependent number'] },
  opt_out: { kind: 'text', aliases: asFlag('opt out', 'opted out') },
  provider_opt_out: { kind: 'text', aliases: asFlag('provider opt out', 'provider access opt out') },
  payer_opt_out: { kind: 'text', aliases: asFlag('payer opt out', 'payer to payer opt out', 'p2p opt out') },
  sensitive: { kind: 'text', aliases: asFlag('sensitive', 'sensitive data') },
} as const satisfies Record<string, Column>;

export type Name = keyof typeof COLUMNS;

/** Headings that must not go unrecognized: ignoring one would share protected data, or leave an ended coverage open. */
export const SIGNIFICANT_COLUMNS: SignificantColumns<Name> = [
  { like: /opt(ed)?[\W_]*out/i, names: ['opt_out', 'provider_opt_out', 'payer_opt_out'] },
  { like: /sensitiv/i, names: ['sensitive'] },
  { like: END_DATE, names: ['coverage_end'] },
];
