import type { Column } from '../../platform/table/read-table.js';
import { END_DATE, type SignificantColumns } from '../../platform/table/significant-columns.js';

const asFlag = (...names: string[]): string[] =>
  names.flatMap((name) => ['', 'flag', 'ind', 'indicator', 'yn'].map((ending) => name + ending));

const asDate = (...names: string[]): string[] =>
  names.flatMap((name) => [name, `${name} date`, `${name} dt`]);

/** Whether a row may leave these empty depends on its action. */
const USUAL = { required: true, mayBeEmpty: true } as const;

const CONTACT = { kind: 'text', mayRepeat: true } as const;

/** Mainframes write "no date" as zeros or nines. */
const NO_DATE = /^(0{8}|9{8}|0{4}-00-00|0?0\/0?0\/0{4})$/;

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
    ...USUAL,
    aliases: ['first', 'given name', 'given', 'fname', 'member first name'],
  },
  middle_name: { kind: 'text', aliases: ['middle', 'middle initial', 'mi'] },
  last_name: {
    kind: 'text',
    ...USUAL,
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
    ...USUAL,
    aliases: ['dob', 'date of birth', 'birthday', 'birth dt', 'member dob'],
  },
  gender: { kind: 'text', aliases: ['sex', 'gender code'] },
  plan: { kind: 'text', ...USUAL, aliases: ['plan id', 'plan code', 'plan name'] },
  coverage_start: {
    kind: 'date',
    ...USUAL,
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
    none: NO_DATE,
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
      ...asDate(
        'disenrollment',
        'disenroll',
        'eligible through',
        'eligible thru',
        'elig thru',
        'elig end',
        'eligibility end',
      ),
      ...asDate('covered through', 'coverage through', 'coverage thru', 'enrollment end'),
    ],
  },
  action: {
    kind: 'text',
    aliases: ['action code', 'transaction type', 'maintenance type', 'maintenance type code', 'change type'],
  },
  status: {
    kind: 'text',
    aliases: ['member status', 'coverage status', 'enrollment status', 'eligibility status', 'elig status'],
  },
  death_date: { kind: 'date', none: NO_DATE, aliases: ['date of death', 'dod', 'death dt', 'deceased date'] },
  prior_member_id: {
    kind: 'id',
    aliases: ['prior id', 'previous id', 'old id', 'previous member id', 'old member id', 'former member id'],
  },
  address: { ...CONTACT, aliases: ['address 1', 'address line 1', 'addr 1', 'street address'] },
  address_2: { ...CONTACT, aliases: ['address line 2', 'addr 2'] },
  city: { ...CONTACT },
  state: { ...CONTACT },
  zip: { ...CONTACT, aliases: ['zip code', 'postal code'] },
  phone: { ...CONTACT, aliases: ['telephone', 'phone number'] },
  home_phone: { ...CONTACT },
  mobile_phone: { ...CONTACT, aliases: ['cell phone'] },
  language: { ...CONTACT, aliases: ['preferred language'] },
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

/** Headings that must not go unrecognized: ignoring one would share protected data, leave an ended coverage open, or make two members of one. */
export const SIGNIFICANT_COLUMNS: SignificantColumns<Name> = [
  { like: /opt(ed)?[\W_]*out/i, names: ['opt_out', 'provider_opt_out', 'payer_opt_out'] },
  { like: /sensitiv/i, names: ['sensitive'] },
  { like: END_DATE, names: ['coverage_end'] },
  {
    like: /(^|[\W_])(end(s|ed|ing)?(?![\W_]*stage)|(?<!(long|short)[\W_]*)term(ed|inat\w*)?|exit|closed?|inactive|thru|through|until|expir\w*|stop|lapse\w*|last[\W_]*(day|covered|elig\w*))([\W_]|$)|[\W_]to$|^to([\W_]*(date|dt))?$/i,
    names: ['coverage_end'],
  },
  {
    like: /(disenrol|cancel|retro[\W_]*term)\w*[\W_]*(date|dt|on|eff\w*)$/i,
    names: ['coverage_end'],
    always: true,
  },
  { like: /disenrol|cancel/i, names: ['coverage_end', 'action'] },
  {
    like: /(^|[\W_])(action|void\w*|delete\w*)([\W_]|$)|(trans\w*|txn|maint\w*|change|update)[\W_]*(type|code|cd|ind)|^(op(eration)?|trans(action)?|txn|add\W*term)$/i,
    names: ['action'],
  },
  {
    like: /^(member|mbr|cov\w*|enr\w*|elig\w*|plan|record)?[\W_]*stat(us)?([\W_]*(code|cd|desc\w*))?$|^(is[\W_]*)?(in)?active([\W_]*(flag|ind\w*|yn))?$/i,
    names: ['status'],
  },
  { like: /death|deceas/i, names: ['death_date'] },
  {
    like: /(^|[\W_])(prior|prev\w*|old|former|merged?)[\W_]*(from[\W_]*)?(member|mbr)?[\W_]*(id|no|num\w*)([\W_]|$)/i,
    names: ['prior_member_id'],
  },
];
