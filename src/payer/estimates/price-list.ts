import { sql } from 'kysely';
import type { Day } from '../../fhir/dates.js';
import { type Database, storable } from '../../platform/database.js';
import type { Cents } from '../../platform/money.js';
import type { Tier } from './benefits.js';

type Dated = Readonly<{ plan: string; start: Day; end: Day | null }>;

export type Fee = Dated &
  Readonly<{
    code: string;
    modifiers: string;
    provider: string;
    network: string;
    claimType: string;
    /** In cents, with a fraction for a drug. */
    amount: number;
  }>;
export type Contract = Dated & Readonly<{ provider: string }>;
export type Accumulator = Readonly<{
  memberId: string;
  year: number;
  plan: string;
  network: Tier;
  deductible: Cents;
  maximum: Cents;
  familyDeductible: Cents | null;
  familyMaximum: Cents | null;
}>;

/** All that the plan has loaded which bears on one estimate. `networks` are the plans that have any provider. */
export type PriceList = Readonly<{
  fees: readonly Fee[];
  contracts: readonly Contract[];
  networks: readonly string[];
  accumulators: readonly Accumulator[];
}>;

export type PriceQuery = Readonly<{
  codes: readonly string[];
  providers: readonly string[];
  plans: readonly string[];
  memberIds: readonly string[];
}>;

/** Reads everything in one statement, so that a concurrent import cannot leave the parts inconsistent. */
export async function readPriceList(
  db: Database,
  { codes, providers, plans, memberIds }: PriceQuery,
): Promise<PriceList> {
  const list = (query: unknown) => sql`(select coalesce(json_agg(found), '[]') from (${query}) found)`;
  const dated = sql`plan, start_date as start, end_date as end`;
  const { rows } = await sql<PriceList>`select
    ${list(sql`select code, modifiers, provider, network, claim_type as "claimType", amount + coalesce(mills, 0) / 10.0 as amount, ${dated} from fees where code = any(${codes.map(storable)}) and provider = any(${['', ...providers]})`)} as fees,
    ${list(sql`select provider, ${dated} from network where provider = any(${providers})`)} as contracts,
    array(select name from unnest(${plans}::text[]) name where exists (select from network where plan in (name, ''))) as networks,
    ${list(sql`select member_id as "memberId", year, plan, network, deductible, out_of_pocket as maximum, family_deductible as "familyDeductible", family_out_of_pocket as "familyMaximum" from accumulators where member_id = any(${memberIds})`)} as accumulators`.execute(
    db,
  );
  return rows[0] ?? { fees: [], contracts: [], networks: [], accumulators: [] };
}

const holds = (row: Dated, plan: string, day: Day): boolean =>
  (row.plan === '' || row.plan === plan) && row.start <= day && day <= (row.end ?? day);

export function tierOf({ contracts }: PriceList, providers: readonly string[], plan: string, day: Day): Tier {
  return contracts.some((contract) => providers.includes(contract.provider) && holds(contract, plan, day))
    ? 'in'
    : 'out';
}

export type Priced = Readonly<{
  code: string;
  modifiers: readonly string[];
  providers: readonly string[];
  plan: string;
  tier: Tier;
  claimType: string;
  day: Day;
}>;

/** The fee of the most specific row: by modifiers, then provider, plan, network and claim type, then latest start. */
export function feeFor(
  { fees }: PriceList,
  { code, modifiers, providers, plan, tier, claimType, day }: Priced,
): Cents | undefined {
  const rank = (fee: Fee): number[] => [
    fee.modifiers.length,
    fee.provider ? providers.length - providers.indexOf(fee.provider) : 0,
    ...[fee.plan, fee.network, fee.claimType].map((stated) => Number(stated !== '')),
  ];
  const fitting = fees.filter(
    (fee) =>
      fee.code === code &&
      holds(fee, plan, day) &&
      (fee.modifiers === '' || fee.modifiers.split(' ').every((modifier) => modifiers.includes(modifier))) &&
      // A row for a provider with no network stated is a contracted rate, so it applies only in network.
      (fee.network === tier || (fee.network === '' && (tier === 'in' || fee.provider === ''))) &&
      ['', ...providers].includes(fee.provider) &&
      ['', claimType].includes(fee.claimType),
  );
  const byRank = (a: Fee, b: Fee): number =>
    rank(b)
      .map((value, index) => value - (rank(a)[index] ?? 0))
      .find(Boolean) ??
    (b.start.localeCompare(a.start) || a.modifiers.localeCompare(b.modifiers));
  return fitting.sort(byRank)[0]?.amount;
}
