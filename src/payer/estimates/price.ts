import type { Cents } from '../../platform/money.js';
import type { CostShare, Limit } from './benefits.js';

export const PARTS = [
  'submitted',
  'discount',
  'noncovered',
  'eligible',
  'deductible',
  'copay',
  'coinsurance',
  'benefit',
  'memberliability',
] as const;

/** submitted = discount + noncovered + eligible, and eligible = deductible + copay + coinsurance + benefit. */
export type Amounts = Readonly<Record<(typeof PARTS)[number], Cents>>;

export type Spent = Readonly<{ individual: Cents; family: Cents }>;

/** The limits of one plan year and tier, with what has been paid toward them. */
export type Account = Readonly<{
  deductible: Limit;
  maximum: Limit;
  spent: Readonly<{ deductible: Spent; maximum: Spent }>;
}>;

export type Charge = Readonly<{
  submitted: Cents;
  quantity: number;
  /** Absent when the plan does not cover the service. */
  cover?: Readonly<{
    /** For one unit. */
    rate: Cents;
    /** Whether the provider has agreed to take the rate as payment in full. */
    contracted: boolean;
    share: CostShare;
    account: string;
    /** The limits on the line's own day, which differ from the account's if the design changes within the plan year. */
    limits?: Pick<Account, 'deductible' | 'maximum'>;
    /** Lines with the same visit share one copay. */
    visit: string;
  }>;
}>;

const NOTHING = Object.fromEntries(PARTS.map((part) => [part, 0])) as Amounts;

export function sum(all: readonly Amounts[]): Amounts {
  return Object.fromEntries(
    PARTS.map((part) => [part, all.reduce((total, amounts) => total + amounts[part], 0)]),
  ) as Amounts;
}

function left(
  { individual = Number.POSITIVE_INFINITY, family = Number.POSITIVE_INFINITY }: Limit,
  spent: Spent,
): Cents {
  return Math.max(0, Math.min(individual - spent.individual, family - spent.family));
}

const plus = ({ individual, family }: Spent, amount: Cents): Spent => ({
  individual: individual + amount,
  family: family + amount,
});

/**
 * Prices charges in the order given: the allowed amount, then deductible, copay and coinsurance, each within what is
 * left of the out-of-pocket maximum. Gives the accounts as they would then stand, and changes none. Pure.
 */
export function price(
  charges: readonly Charge[],
  opening: ReadonlyMap<string, Account>,
): Readonly<{ amounts: Amounts[]; accounts: ReadonlyMap<string, Account> }> {
  const accounts = new Map(opening);
  const copaid = new Map<string, Cents>();
  const amounts = charges.map(({ submitted, quantity, cover }): Amounts => {
    const standing = cover && accounts.get(cover.account);
    const account = standing && { ...standing, ...cover.limits };
    if (!cover || !account)
      return { ...NOTHING, submitted, noncovered: submitted, memberliability: submitted };
    const { rate, contracted, share, visit } = cover;
    const eligible = Math.min(submitted, Math.round((Math.round(rate * 10) * quantity) / 10));
    const room = left(account.maximum, account.spent.maximum);
    const deductible = share.deductible
      ? Math.min(eligible, left(account.deductible, account.spent.deductible), room)
      : 0;
    const owed =
      share.copayPer === 'unit' ? share.copay * Math.ceil(quantity) : share.copay - (copaid.get(visit) ?? 0);
    const copay = Math.max(0, Math.min(owed, eligible - deductible, room - deductible));
    const coinsurance = Math.min(
      Math.round(((eligible - deductible - copay) * share.coinsurance) / 10_000),
      room - deductible - copay,
    );
    const paid = deductible + copay + coinsurance;
    copaid.set(visit, (copaid.get(visit) ?? 0) + copay);
    accounts.set(cover.account, {
      ...account,
      spent: {
        deductible: plus(account.spent.deductible, deductible),
        maximum: plus(account.spent.maximum, paid),
      },
    });
    // Outside the network nothing is written off: the provider may bill the member for the rest.
    const [discount, noncovered] = contracted ? [submitted - eligible, 0] : [0, submitted - eligible];
    return {
      submitted,
      discount,
      noncovered,
      eligible,
      deductible,
      copay,
      coinsurance,
      benefit: eligible - paid,
      memberliability: paid + noncovered,
    };
  });
  return { amounts, accounts };
}
