import { parseMills } from '../../platform/money.js';
import { type RowReader, sheetOf } from '../../platform/table/row-reader.js';
import { bareId, normalId } from '../members/member.js';
import { COLUMNS as ROSTER } from '../members/roster-columns.js';
import { parseRange } from '../policies/service-codes.js';
import { CODE_HEADINGS, LIKE_PERIOD, LIKE_PLAN, PERIOD, PLAN, periodIn } from '../settings/sheet-columns.js';
import { planIn, type SheetContext } from '../settings/sheet-context.js';

const PROVIDER = {
  kind: 'id',
  aliases: ['npi', 'tin', 'provider id', 'provider npi', 'npi or tin', 'tax id'],
} as const;
const NETWORK = { kind: 'text', aliases: ['network status', 'tier'] } as const;
const LIKE = {
  plan: LIKE_PLAN,
  network: { like: /network|(^|[\W_])(par|tier)([\W_]|$)/i, names: ['network'] },
} as const;
const LIKE_CONTRACT = [
  ...Object.values(LIKE),
  { like: /npi|(^|[\W_])tin([\W_]|$)|tax[\W_]*id|provider/i, names: ['provider'] },
  ...LIKE_PERIOD,
] as const;

const TIERS = { in: 'in network,inn,par,participating', out: 'out of network,oon,non par,non participating' };

const providerIn = (row: RowReader<'provider'>): string =>
  row.cell('provider', 'an NPI, a TIN or another id with a digit in it', (written) =>
    /\d/.test(written) ? bareId(written) : undefined,
  ) ?? '';

function codeOf(written: string): string | undefined {
  const [range] = (['hcpcs', 'ndc'] as const)
    .map((kind) => parseRange(kind, written))
    .filter((each) => typeof each !== 'string');
  return range && range.from === range.to ? range.from : undefined;
}

/** Drugs, vaccines and supplies, whose unit prices are published with three decimals: HCPCS Level II, CPT 90-91, and NDCs. */
const PRICED_IN_MILLS = /^([A-Z]\d{4}|9[01]\d{3}|[\d-]{10,13})$/i;

function priceIn(row: RowReader<'amount'>, code = ''): Readonly<{ amount: number; mills: number | null }> {
  const price =
    row.cell('amount', 'an amount in dollars and cents, such as 1234.50', (written) =>
      parseMills(written, PRICED_IN_MILLS.test(code)),
    ) ?? 0;
  return { amount: Math.floor(price / 10), mills: price % 10 || null };
}

const FEES = sheetOf(
  'fees',
  'code provider modifiers plan network claim_type start_date',
  'end_date amount mills',
  {
    code: { kind: 'id', required: true, aliases: CODE_HEADINGS },
    modifier: { kind: 'text', aliases: ['modifiers', 'mod'] },
    provider: PROVIDER,
    plan: PLAN,
    network: NETWORK,
    claim_type: { kind: 'text', aliases: ['billing class'] },
    amount: {
      kind: 'text',
      required: true,
      aliases: [
        'fee',
        'rate',
        'price',
        'allowed',
        'allowed amount',
        'negotiated rate',
        'contracted rate',
        'payment limit',
      ],
    },
    ...PERIOD,
  },
  (row, cells, context: SheetContext) => ({
    code:
      row.cell(
        'code',
        'one CPT, HCPCS or NDC code; a spreadsheet may have dropped its leading zeros',
        codeOf,
      ) ?? '',
    modifiers:
      row.cell('modifier', 'modifiers of two characters, such as 26 or TC', (written) => {
        const all = written.toUpperCase().split(/[\s,;:]+/);
        return all.every((each) => /^[0-9A-Z]{2}$/.test(each))
          ? [...new Set(all)].sort().join(' ')
          : undefined;
      }) ?? '',
    provider: providerIn(row),
    plan: planIn(row, context),
    network: row.choice('network', TIERS) ?? '',
    claim_type: row.choice('claim_type', { professional: 'prof,p', institutional: 'inst,i,facility' }) ?? '',
    ...priceIn(row, cells.code),
    ...periodIn(cells, row),
  }),
  {
    significant: [
      ...LIKE_CONTRACT,
      { like: /(^|[\W_])mod(ifier)?s?([\W_\d]|$)/i, names: ['modifier'], always: true },
    ],
  },
);

const PROVIDERS = sheetOf(
  'network',
  'provider plan start_date',
  'end_date',
  { provider: { ...PROVIDER, required: true }, plan: PLAN, network: NETWORK, ...PERIOD },
  (row, cells, context: SheetContext) => {
    row.refuse(
      row.choice('network', TIERS) === 'out',
      'This file lists the providers who are in the network. Leave the others out, or end them with effective_to.',
    );
    return { provider: providerIn(row), plan: planIn(row, context), ...periodIn(cells, row) };
  },
  { significant: [...LIKE_CONTRACT, { like: /status/i, names: ['network'] }] },
);

const met = (...names: string[]): string[] =>
  names.flatMap((name) =>
    ['', 'met', 'used', 'paid', 'ytd', 'accumulated'].map((ending) => `${name} ${ending}`),
  );

const ACCUMULATORS = sheetOf(
  'accumulators',
  'member_id year plan network',
  'deductible out_of_pocket family_deductible family_out_of_pocket',
  {
    member_id: ROSTER.member_id,
    plan_year: { kind: 'text', required: true, aliases: ['year', 'benefit year'] },
    plan: PLAN,
    network: NETWORK,
    deductible: { kind: 'text', required: true, aliases: met('deductible', 'individual deductible') },
    out_of_pocket: {
      kind: 'text',
      required: true,
      aliases: met('out of pocket', 'oop', 'individual out of pocket', 'individual oop'),
    },
    family_deductible: { kind: 'text', aliases: met('family deductible') },
    family_out_of_pocket: { kind: 'text', aliases: met('family out of pocket', 'family oop') },
  },
  (row, _cells, context: SheetContext) => ({
    member_id: row.cell('member_id', 'an id', normalId) ?? '',
    year:
      row.cell('plan_year', 'the year in which the plan year starts, such as 2027', (written) =>
        /^(19|20|21)\d\d$/.test(written) ? Number(written) : undefined,
      ) ?? 0,
    plan: planIn(row, context),
    network: row.choice('network', TIERS) ?? 'in',
    deductible: row.money('deductible') ?? 0,
    out_of_pocket: row.money('out_of_pocket') ?? 0,
    family_deductible: row.money('family_deductible') ?? null,
    family_out_of_pocket: row.money('family_out_of_pocket') ?? null,
  }),
  {
    significant: Object.values(LIKE),
    refusal: ({ hasRoster }) =>
      hasRoster
        ? {
            where: 'not exists (select from members where members.member_id = incoming.member_id)',
            reason: 'member_id is not in the roster. Import the roster first.',
          }
        : undefined,
  },
);

/** The price tables, each under the name that its route, its command and its file in the plan folder have. */
export const PRICE_SHEETS = { fees: FEES, network: PROVIDERS, accumulators: ACCUMULATORS } as const;
