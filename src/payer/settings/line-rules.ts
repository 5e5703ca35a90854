// The federal rules for each line of business, and the settings by which a plan tightens them for its state.
// docs/lines-of-business.md says which text each row was checked against.

import { z } from 'zod';
import { present } from '../../fhir/elements.js';
import { oneOrMore, scalar } from '../../platform/yaml.js';
import { LINES_OF_BUSINESS, type LineOfBusiness } from '../policies/lines.js';

export { LINES_OF_BUSINESS, type LineOfBusiness };

/** The grounds on which a deadline may be extended. */
export const GROUNDS = [
  'enrollee-request',
  'provider-request',
  'information-needed',
  'noncontract-evidence',
  'extraordinary-circumstances',
] as const;
export type Ground = (typeof GROUNDS)[number];

export const GROUND_NAMES: Readonly<Record<Ground, string>> = {
  'enrollee-request': 'The member asked',
  'provider-request': 'The provider asked',
  'information-needed': 'More information is needed',
  'noncontract-evidence': 'Evidence is needed from a provider outside the network',
  'extraordinary-circumstances': 'Extraordinary circumstances',
};

/** The hours that the plan has to decide and to hear an appeal, and the grounds for extending the first. */
export type Timing = Readonly<{ hours: number; appealHours: number; grounds: readonly Ground[] }>;

export type LineRules = Readonly<{
  standard: Timing;
  expedited: Timing;
  drug: Timing;
  expeditedDrug: Timing;
  extensionDays: number;
  /**
   * Where a rule may approve less than was asked. `benefit-limit` is a `limit` over a span of time, or the end of
   * coverage. `any-limit` adds a `limit` for each request.
   */
  ruleMayCut: 'never' | 'benefit-limit' | 'any-limit';
  /** Whether a rule may deny an excluded service, or a day without coverage. */
  ruleMayDeny: boolean;
  /** Below this age an exclusion does not settle a request, and refusing it is a medical decision. */
  childUntilAge: number;
  /** Whether refusals on administrative grounds need a medical director too. */
  onlyDirectorDenies: boolean;
  /** For how many days of a new member's coverage a former payer's authorization is honoured. */
  transitionDays: number;
}>;

export const LONGEST_EXTENSION_DAYS = 14;

const DAY = 24;
const MEDICARE_GROUNDS = ['enrollee-request', 'noncontract-evidence', 'extraordinary-circumstances'] as const;
const MEDICAID_GROUNDS = ['enrollee-request', 'information-needed', 'noncontract-evidence'] as const;

const COMMON = {
  extensionDays: LONGEST_EXTENSION_DAYS,
  ruleMayDeny: true,
  childUntilAge: 0,
  onlyDirectorDenies: false,
  // 42 CFR 422.112(b)(8)(i)(B) for Medicare Advantage. For Medicaid, 438.62(b) leaves the number to the state.
  transitionDays: 90,
} as const;

const MEDICAID: LineRules = {
  ...COMMON,
  // 42 CFR 438.210(d)(1) and (d)(2). Appeals: 438.408(b)(2) and (b)(3).
  standard: { hours: 7 * DAY, appealHours: 30 * DAY, grounds: [...MEDICAID_GROUNDS, 'provider-request'] },
  expedited: { hours: 72, appealHours: 72, grounds: MEDICAID_GROUNDS },
  // 438.210(d)(3), and section 1927(d)(5)(A) of the Social Security Act.
  drug: { hours: 24, appealHours: 30 * DAY, grounds: [] },
  expeditedDrug: { hours: 24, appealHours: 72, grounds: [] },
  // 438.210(b)(3).
  ruleMayCut: 'never',
  // EPSDT: 438.210(a)(2) and 441.50.
  childUntilAge: 21,
};

/** 29 CFR 2560.503-1(f)(2) and (i)(2), which 45 CFR 147.136(b) applies to marketplace and other plans. */
const COMMERCIAL: LineRules = {
  ...COMMON,
  standard: { hours: 15 * DAY, appealHours: 30 * DAY, grounds: GROUNDS },
  expedited: { hours: 72, appealHours: 72, grounds: [] },
  drug: { hours: 15 * DAY, appealHours: 30 * DAY, grounds: GROUNDS },
  expeditedDrug: { hours: 72, appealHours: 72, grounds: [] },
  ruleMayCut: 'any-limit',
};

const FEDERAL: Readonly<Record<LineOfBusiness, LineRules>> = {
  'medicare-advantage': {
    ...COMMON,
    // 42 CFR 422.568(b)(1)(ii) and (b)(2); 422.572(a)(1) and (b)(1). Appeals: 422.590(a)(1) and (e)(1).
    standard: { hours: 7 * DAY, appealHours: 30 * DAY, grounds: MEDICARE_GROUNDS },
    expedited: { hours: 72, appealHours: 72, grounds: MEDICARE_GROUNDS },
    // Part B: 422.568(b)(3) and 422.572(a)(2). Part D: 423.568(b) and 423.572(a). Appeals: 422.590(c)(1) and (e)(2).
    drug: { hours: 72, appealHours: 7 * DAY, grounds: [] },
    expeditedDrug: { hours: 24, appealHours: 72, grounds: [] },
    // 422.566(d): any other reduction is a decision on medical necessity.
    ruleMayCut: 'benefit-limit',
  },
  medicaid: MEDICAID,
  // 457.1230(d) and 457.1260 apply Medicaid's rules.
  chip: MEDICAID,
  qhp: COMMERCIAL,
  commercial: COMMERCIAL,
};

/** A plan that names no line of business is held to the longest time that any line has. */
const UNSTATED: LineRules = {
  ...COMMERCIAL,
  expedited: { ...COMMERCIAL.expedited, grounds: GROUNDS },
  expeditedDrug: { ...COMMERCIAL.expeditedDrug, grounds: GROUNDS },
};

/** What a plan gets where the law allows longer and it sets nothing. */
const USUAL_STANDARD_DAYS = 7;

const time = scalar.count.refine((count) => count <= 3650, 'is too large').optional();

export const TIGHTER_DEADLINES = z.strictObject({
  standard_days: time,
  expedited_hours: time,
  drug_hours: time,
  expedited_drug_hours: time,
  appeal_days: time,
  expedited_appeal_hours: time,
  extension_days: scalar.whole.optional(),
});

export const TIGHTER_RULES = TIGHTER_DEADLINES.extend({
  extension_grounds: oneOrMore(scalar.word(...GROUNDS)).optional(),
  rule_may_cut: scalar.flag.optional(),
  rule_may_deny: scalar.flag.optional(),
  only_director_denies: scalar.flag.optional(),
  transition_days: time,
});

type Tighter = z.output<typeof TIGHTER_RULES>;

export type RuleSettings = Readonly<{
  deadlines: Readonly<Partial<Record<string, Tighter>>>;
  plans: Readonly<Record<string, Readonly<{ line_of_business?: LineOfBusiness; rules?: Tighter }>>>;
}>;

function tightened(line: LineOfBusiness | undefined, own: Tighter): LineRules {
  const law = line ? FEDERAL[line] : UNSTATED;
  const { standard_days = USUAL_STANDARD_DAYS, appeal_days = Number.POSITIVE_INFINITY } = own;
  const standard = standard_days * DAY;
  const timing = (base: Timing, most: (number | undefined)[], appealHours = base.appealHours): Timing => ({
    hours: Math.min(base.hours, ...present(most)),
    appealHours: Math.min(base.appealHours, appealHours),
    grounds: base.grounds.filter((ground) => own.extension_grounds?.includes(ground) ?? true),
  });
  const expeditedDrug = [own.expedited_hours, own.drug_hours, own.expedited_drug_hours];
  return {
    standard: timing(law.standard, [standard], appeal_days * DAY),
    expedited: timing(law.expedited, [own.expedited_hours], own.expedited_appeal_hours),
    drug: timing(law.drug, [standard, own.drug_hours], appeal_days * DAY),
    expeditedDrug: timing(law.expeditedDrug, expeditedDrug, own.expedited_appeal_hours),
    extensionDays: Math.min(law.extensionDays, own.extension_days ?? law.extensionDays),
    ruleMayCut: own.rule_may_cut === false ? 'never' : law.ruleMayCut,
    ruleMayDeny: own.rule_may_deny ?? law.ruleMayDeny,
    childUntilAge: law.childUntilAge,
    onlyDirectorDenies: own.only_director_denies ?? law.onlyDirectorDenies,
    transitionDays: Math.max(law.transitionDays, own.transition_days ?? 0),
  };
}

/** The rules of one plan. A setting that is looser than the federal rule has no effect. */
export function rulesOf({ plans, deadlines }: RuleSettings, plan: string | undefined): LineRules {
  const { line_of_business: line, rules } = plans[plan ?? ''] ?? {};
  return tightened(line, { ...deadlines[line ?? ''], ...rules });
}

/** Says of each setting that is looser than the federal rule that it has no effect. */
export function looserThanLaw({ plans, deadlines }: RuleSettings): string[] {
  const faults = (place: string, line: LineOfBusiness | undefined, own: Tighter = {}): string[] => {
    const law = line ? FEDERAL[line] : UNSTATED;
    const most = {
      standard_days: law.standard.hours / DAY,
      expedited_hours: law.expedited.hours,
      drug_hours: law.drug.hours,
      expedited_drug_hours: law.expeditedDrug.hours,
      appeal_days: law.standard.appealHours / DAY,
      expedited_appeal_hours: law.expedited.appealHours,
      extension_days: law.extensionDays,
    };
    return present([
      ...Object.entries(most).map(
        ([name, limit]) =>
          (own[name as keyof typeof most] ?? 0) > limit &&
          `${name}: the federal limit is ${limit}, and holds instead`,
      ),
      own.rule_may_cut && law.ruleMayCut === 'never' && `rule_may_cut: no rule may cut under ${line}`,
      (own.transition_days ?? law.transitionDays) < law.transitionDays &&
        `transition_days: the least is ${law.transitionDays}, and holds instead`,
    ]).map((fault) => `${place}.${fault}`);
  };
  return [
    ...LINES_OF_BUSINESS.flatMap((line) => faults(`deadlines.${line}`, line, deadlines[line])),
    ...Object.entries(plans).flatMap(([id, plan]) =>
      faults(`plans.${id}.rules`, plan.line_of_business, plan.rules),
    ),
  ];
}
