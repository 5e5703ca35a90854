import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import type { Day } from '../../fhir/dates.js';
import type { FileProblem } from '../../platform/errors.js';
import { filesUnder } from '../../platform/files-under.js';
import { type Cents, parseMoney } from '../../platform/money.js';
import { oneOrMore, readYaml, scalar } from '../../platform/yaml.js';
import { type PolicyContext, planName } from '../policies/read-policy.js';
import { breadth, type CodeRange, inRange, type ServiceKey } from '../policies/service-codes.js';
import { SERVICES } from '../policies/services-schema.js';

export type Tier = 'in' | 'out';

/** What a member pays for one kind of service. `coinsurance` is in hundredths of a percent. */
export type CostShare = Readonly<{
  deductible: boolean;
  copay: Cents;
  copayPer: 'visit' | 'unit';
  coinsurance: number;
}>;

/** A deductible or an out-of-pocket maximum. With both amounts, it is met as soon as either is reached. */
export type Limit = Readonly<{ individual?: Cents; family?: Cents }>;

export type CostSharing = Readonly<{ deductible: Limit; maximum: Limit; share: CostShare }>;

export type BenefitDesign = Readonly<{
  name: string;
  plans: readonly string[];
  from?: Day;
  to?: Day;
  /** As MM-DD. */
  yearStarts: string;
  /** Without `out`, nothing outside the network is covered. */
  tiers: Readonly<{ in: CostSharing; out?: CostSharing }>;
  services: readonly Readonly<{
    name: string;
    codes: readonly CodeRange[];
    shares: Readonly<Partial<Record<Tier, Partial<CostShare>>>>;
  }>[];
}>;

const money = scalar.text.transform(
  (written, issues) =>
    parseMoney(written) ??
    (issues.addIssue(`expected dollars, such as 1500 or 25.50, found "${written}"`) as never),
);
const percent = scalar
  .matching(/^(100|\d{1,2}(\.\d{1,2})?) ?%?$/, 'a percentage such as 20%')
  .refine(
    (written) => !/^0\.\d*[1-9]\d*$/.test(written),
    'could be a fraction or a percentage; write it with %, such as 20%',
  )
  .transform((written) => Math.round(Number.parseFloat(written) * 100));

const LIMIT = z
  .preprocess(
    (given) => (typeof given === 'string' ? { individual: given } : given),
    z.strictObject({ individual: money.optional(), family: money.optional() }),
  )
  .refine(
    ({ individual = 0, family = individual }) => individual <= family,
    'individual is more than family',
  );

const SHARE = {
  copay: money.optional(),
  copay_per: scalar.word('visit', 'unit').optional(),
  coinsurance: percent.optional(),
};

const TIER = z
  .strictObject({
    deductible: LIMIT.default({ individual: 0 }),
    out_of_pocket_maximum: LIMIT.default({}),
    ...SHARE,
  })
  .transform((tier): CostSharing => {
    const { deductible, copay = 0, copay_per = 'visit', coinsurance = 0 } = tier;
    const isStated = deductible.individual !== undefined || deductible.family !== undefined;
    return {
      deductible: isStated ? deductible : { individual: 0 },
      maximum: tier.out_of_pocket_maximum,
      share: { deductible: true, copay, copayPer: copay_per, coinsurance },
    };
  });

const EXCEPTION = z
  .strictObject({ deductible: scalar.flag.optional(), ...SHARE })
  .transform(
    ({ copay_per, ...rest }): Partial<CostShare> => (copay_per ? { ...rest, copayPer: copay_per } : rest),
  );

function designSchema(context: PolicyContext) {
  return z
    .strictObject({
      name: scalar.text,
      plans: oneOrMore(planName(context)),
      effective: z
        .strictObject({ from: scalar.day.optional(), to: scalar.day.optional() })
        .refine(({ from, to }) => !from || !to || from <= to, 'from is later than to')
        .default({}),
      plan_year_starts: scalar.monthAndDay.default('01-01'),
      in_network: TIER,
      out_of_network: TIER.optional(),
      exceptions: oneOrMore(
        z.strictObject({
          name: scalar.text,
          services: SERVICES,
          in_network: EXCEPTION.optional(),
          out_of_network: EXCEPTION.optional(),
        }),
      ).default([]),
    })
    .transform(
      (design): BenefitDesign => ({
        name: design.name,
        plans: design.plans,
        ...design.effective,
        yearStarts: design.plan_year_starts,
        tiers: { in: design.in_network, out: design.out_of_network },
        services: design.exceptions.map(({ name, services, in_network, out_of_network }) => ({
          name,
          codes: services,
          shares: { in: in_network, out: out_of_network },
        })),
      }),
    );
}

const overlap = (a: BenefitDesign, b: BenefitDesign): boolean =>
  a.plans.some((plan) => b.plans.includes(plan)) &&
  (a.from ?? '') <= (b.to ?? '9999') &&
  (b.from ?? '') <= (a.to ?? '9999');

/** The designs under `benefits/`. No two may hold for one plan on one day. */
export function readBenefits(
  folder: string,
  context: PolicyContext,
  problems: FileProblem[],
): BenefitDesign[] {
  const designs: BenefitDesign[] = [];
  for (const file of filesUnder(join(folder, 'benefits')).filter((name) => !/\.(md|pdf)$/i.test(name))) {
    if (!/\.ya?ml$/i.test(file))
      problems.push({ file, cause: 'a benefit design is a .yaml file; save it as one, or move it' });
    else
      for (const { value, line } of readYaml(file, readFileSync(file), designSchema(context), problems)) {
        const rival = designs.find((other) => overlap(other, value));
        if (rival)
          problems.push({
            file,
            line,
            cause: `"${rival.name}" holds for the same plan on some of the same days; set them apart with effective`,
          });
        designs.push(value);
      }
  }
  return designs;
}

export function designFor(
  designs: readonly BenefitDesign[],
  plan: string,
  day: Day,
): BenefitDesign | undefined {
  return designs.find(({ plans, from = day, to = day }) => plans.includes(plan) && from <= day && day <= to);
}

/** A service's cost share: the tier's own, overridden by the narrowest exception that names the service. */
export function shareFor(
  { services }: BenefitDesign,
  terms: CostSharing,
  tier: Tier,
  key: ServiceKey,
): Readonly<{ kind: string; share: CostShare }> {
  const [found] = services
    .flatMap(({ name, codes, shares }) =>
      codes.filter((range) => inRange(key, range)).map((range) => ({ name, range, share: shares[tier] })),
    )
    .filter(({ share }) => share)
    .sort((a, b) => breadth(a.range) - breadth(b.range));
  return { kind: found?.name ?? '', share: { ...terms.share, ...found?.share } };
}
