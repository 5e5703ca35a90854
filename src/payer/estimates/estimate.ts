// Cost estimates (PCT): prices a provider's good faith estimate by the plan's fees and benefits, for the
// member to read.

import { type Day, yearOn } from '../../fhir/dates.js';
import type { Cents } from '../../platform/money.js';
import { choosePolicy } from '../authorizations/choose-policy.js';
import type { Party } from '../authorizations/request.js';
import { coverageOn } from '../members/coverages.js';
import { ageOn, bareId, type Member } from '../members/member.js';
import { type Facts, NO_FACTS } from '../policies/criteria.js';
import type { PolicyBook } from '../policies/policy-book.js';
import { type Code, serviceKey } from '../policies/service-codes.js';
import { type BenefitDesign, type CostSharing, designFor, shareFor, type Tier } from './benefits.js';
import { type Account, type Amounts, type Charge, price, sum } from './price.js';
import { type Accumulator, feeFor, type PriceList, tierOf } from './price-list.js';

/** One line of a provider's estimate. `claim` numbers the estimate in its submission, and `place` locates the line. */
export type Line = Readonly<{
  claim: number;
  place: string;
  description: string;
  codes: readonly Code[];
  modifiers: readonly string[];
  provider: Party;
  claimType: string;
  day: Day;
  /** The last day of a period, which does not bear on the price. */
  until?: Day;
  quantity: number;
  submitted: Cents;
}>;

export type LineFinding = Readonly<{
  /** Absent on a day without coverage. */
  tier?: Tier;
  /** Why the plan pays nothing, if it does not cover this. */
  uncovered?: Readonly<{ kind: 'no-coverage' | 'excluded' | 'network'; text: string }>;
  /** `unknown` when no policy names the service, so that a request would go to a reviewer. */
  authorization?: 'needed' | 'unknown';
}>;

export type EstimatedLine = LineFinding & Readonly<{ line: Line; amounts: Amounts }>;

/** One plan year and tier, before and after. `isKnown` is false when the plan has no record of any spending. */
export type Balance = Readonly<{
  tier: Tier;
  design: string;
  start: Day;
  end: Day;
  isKnown: boolean;
  before: Account;
  after: Account;
}>;

export type Estimate = Readonly<{
  lines: readonly EstimatedLine[];
  totals: Amounts;
  balances: readonly Balance[];
}>;

export type EstimateFault = Readonly<{ place: string; text: string }>;

export type EstimateInputs = Readonly<{
  member: Member;
  designs: readonly BenefitDesign[];
  policies: PolicyBook;
  prices: PriceList;
}>;

/** The most NPIs, and the most TINs, that are read for one provider. */
const MOST_IDS = 20;

/**
 * A provider's ids as the plan's files write them. Anyone can choose an "other" id, so it counts only without
 * an NPI or TIN.
 */
export const providerIds = ({ npis, tins, otherIds }: Party): string[] =>
  (npis.length + tins.length > 0 ? [...npis.slice(0, MOST_IDS), ...tins.slice(0, MOST_IDS)] : otherIds)
    .map(bareId)
    .filter(Boolean);

/**
 * What has been paid so far. A row that names the plan wins. A family total is the household's sum, or a
 * stated total if higher.
 */
function spentBy(memberId: string, rows: readonly Accumulator[]): Account['spent'] {
  const household = [
    ...new Map(
      rows.toSorted((a, b) => a.plan.length - b.plan.length).map((row) => [row.memberId, row]),
    ).values(),
  ];
  const own = household.find((row) => row.memberId === memberId);
  const spent = (name: 'deductible' | 'maximum', family: 'familyDeductible' | 'familyMaximum') => ({
    individual: own?.[name] ?? 0,
    family: Math.max(
      household.reduce((total, row) => total + row[name], 0),
      ...household.map((row) => row[family] ?? 0),
    ),
  });
  return { deductible: spent('deductible', 'familyDeductible'), maximum: spent('maximum', 'familyMaximum') };
}

type Opened = Omit<Balance, 'after'> & Readonly<{ name: string }>;

function openAccount(
  design: BenefitDesign,
  { deductible, maximum }: CostSharing,
  tier: Tier,
  plan: string,
  day: Day,
  { member, prices }: EstimateInputs,
): Opened {
  const { start, end } = yearOn(design.yearStarts, day);
  const rows = prices.accumulators.filter(
    (row) => row.year === Number(start.slice(0, 4)) && row.network === tier && ['', plan].includes(row.plan),
  );
  return {
    name: `${plan} ${start} ${tier}`,
    tier,
    design: design.name,
    start,
    end,
    isKnown: rows.length > 0,
    before: { deductible, maximum, spent: spentBy(member.memberId, rows) },
  };
}

type Assessed = LineFinding & Readonly<{ cover?: Charge['cover']; account?: Opened }>;

/** The coverage and rate of one line, or a string that says why the line cannot be priced. */
function assess(line: Line, inputs: EstimateInputs): Assessed | string {
  const { member, designs, policies, prices } = inputs;
  const { day, codes, description } = line;
  const plan = coverageOn(member, day)?.plan;
  if (plan === undefined)
    return { uncovered: { kind: 'no-coverage', text: `The member has no coverage on ${day}.` } };
  const design = designFor(designs, plan, day);
  if (!design) return `The plan has no benefit design for ${plan} on ${day}.`;
  if (!prices.networks.includes(plan)) return `The plan has loaded no network for ${plan}.`;
  const providers = providerIds(line.provider);
  const tier = tierOf(prices, providers, plan, day);
  const terms = design.tiers[tier];
  const account = openAccount(design, terms ?? design.tiers.in, terms ? tier : 'in', plan, day, inputs);
  const known: Facts = { ...NO_FACTS, number: (fact) => (fact === 'age' ? ageOn(member, day) : undefined) };
  const { policy, open } = choosePolicy({ services: [codes] }, plan, day, policies, () => known);
  if (open?.policies.some(({ stance }) => stance === 'excluded'))
    return `Whether the plan covers ${codes[0]?.code} depends on facts that an estimate does not have.`;
  if (policy?.stance === 'excluded')
    return { tier, account, uncovered: { kind: 'excluded', text: policy.reason ?? '' } };
  if (!terms)
    return {
      tier,
      account,
      uncovered: { kind: 'network', text: 'This plan does not cover care outside its network.' },
    };
  for (const key of codes
    .flatMap((code) => serviceKey(code) ?? [])
    .filter(({ family }) => family === 'procedure' || family === 'ndc')) {
    const rate = feeFor(prices, { ...line, code: key.code, providers, plan, tier });
    if (rate === undefined) continue;
    const { kind, share } = shareFor(design, terms, tier, key);
    const cover = {
      rate,
      share,
      contracted: tier === 'in',
      account: account.name,
      limits: { deductible: terms.deductible, maximum: terms.maximum },
      visit: JSON.stringify([providers, day, kind]),
    };
    return {
      tier,
      account,
      cover,
      authorization: !policy ? 'unknown' : policy.stance === 'authorization' ? 'needed' : undefined,
    };
  }
  return `The plan has no ${tier === 'in' ? 'in-network' : 'out-of-network'} price on ${day} for ${codes.map(({ code }) => code).join(', ') || 'a service without a code'} (${description}).`;
}

/** Prices all the lines of a submission together, in the order of their days, or says of each why it cannot. Pure. */
export function estimate(lines: readonly Line[], inputs: EstimateInputs): Estimate | EstimateFault[] {
  const all = lines
    .toSorted((a, b) => a.day.localeCompare(b.day))
    .map((line) => ({ line, found: assess(line, inputs) }));
  const faults = all.flatMap(({ line, found }) =>
    typeof found === 'string' ? [{ place: line.place, text: found }] : [],
  );
  if (faults.length > 0) return faults;
  const assessed = all.flatMap(({ line, found }) => (typeof found === 'string' ? [] : [{ ...found, line }]));
  const opened = new Map(
    assessed.flatMap(({ account }) => (account ? [[account.name, account] as const] : [])),
  );
  if (opened.size === 0)
    return assessed.map(({ line, uncovered }) => ({ place: line.place, text: uncovered?.text ?? '' }));
  const { amounts, accounts } = price(
    assessed.map(({ line, cover }) => ({ ...line, cover })),
    new Map([...opened].map(([name, { before }]) => [name, before])),
  );
  const priced = new Map(
    assessed.map(({ cover, account, ...finding }, index) => [
      finding.line,
      { ...finding, amounts: amounts[index] ?? sum([]) },
    ]),
  );
  return {
    lines: lines.flatMap((line) => priced.get(line) ?? []),
    totals: sum(amounts),
    balances: [...opened.values()].map(({ name, ...balance }) => ({
      ...balance,
      after: accounts.get(name) ?? balance.before,
    })),
  };
}
