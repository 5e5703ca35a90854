// Which of a member's coverages a request falls under. A member may hold several at once, such as Medicare and Medicaid.

import { addDays, type Day, type DaySpan } from '../../fhir/dates.js';
import { bareId, type Coverage, type Member } from './member.js';

/** What a request says of the patient's enrollment, beside who they are. */
export type StatedEnrollment = Readonly<{
  /** The ids and names of plans and groups on the Coverage that the request is made under. */
  plans: readonly string[];
  /** The member and subscriber numbers on that Coverage. */
  cards: readonly string[];
  /** Set if the patient has died. It is the earliest day when the request does not say which. */
  diedOn?: Day;
}>;

type Plans = Readonly<
  Record<string, Readonly<{ name: string; contract?: string; line_of_business?: string }>>
>;

/** Medicaid pays last (42 CFR 433.139), and Medicare after an employer's plan. */
const PAYING_ORDER: readonly (string | undefined)[] = [
  'commercial',
  'qhp',
  undefined,
  'medicare-advantage',
  'chip',
  'medicaid',
];

/** The coverages of one day, one for each plan, the latest to begin first. */
export function coveragesOn({ coverages }: Member, day: Day): Coverage[] {
  return coverages
    .filter(({ start, end }) => start <= day && (end === null || day <= end))
    .sort((a, b) => b.start.localeCompare(a.start) || a.plan.localeCompare(b.plan))
    .filter(({ plan }, index, all) => all.findIndex((other) => other.plan === plan) === index);
}

/** The coverage that began last, for where one must stand for all of a day's. */
export const coverageOn = (member: Member, day: Day): Coverage | undefined => coveragesOn(member, day)[0];

/** The ids of our plans that a request names by id or by name. */
export function plansNamed(enrollment: StatedEnrollment | undefined, plans: Plans): string[] {
  if (!enrollment?.plans.length) return [];
  const named = enrollment.plans.map(bareId);
  return Object.entries(plans)
    .filter(([id, { name }]) => named.includes(bareId(id)) || named.includes(bareId(name)))
    .map(([id]) => id);
}

/** Of the coverages that a member holds on a day, those that a request may mean, in the order in which they pay. */
export function coveragesMeant(
  held: readonly Coverage[],
  enrollment: StatedEnrollment | undefined,
  plans: Plans,
): Coverage[] {
  if (held.length < 2) return [...held];
  const ids = plansNamed(enrollment, plans);
  const among = (written: readonly string[] = [], ...own: (string | null | undefined)[]): boolean =>
    own.some((value) => value && written.some((each) => bareId(each) === bareId(value)));
  const signs: ((coverage: Coverage) => boolean)[] = [
    ({ plan }) => ids.includes(plan),
    ({ plan, group }) => among(enrollment?.plans, group, plans[plan]?.contract),
    // A coverage without a number of its own has the member's, so a number tells only if each has one.
    ({ subscriberId }) => held.every((each) => each.subscriberId) && among(enrollment?.cards, subscriberId),
  ];
  const rank = ({ plan }: Coverage): number => PAYING_ORDER.indexOf(plans[plan]?.line_of_business);
  return signs
    .reduce((left, sign) => (left.some(sign) ? left.filter(sign) : left), held)
    .toSorted((a, b) => rank(a) - rank(b));
}

/** A stretch of unbroken coverage under one plan, through its renewals. */
export type Stretch = Pick<Coverage, 'plan' | 'start' | 'end'>;

type Covered = Pick<Member, 'coverages'>;

function stretchesOf({ coverages }: Covered, plan: string): Stretch[] {
  const stretches: Stretch[] = [];
  const own = coverages.filter((each) => each.plan === plan).sort((a, b) => a.start.localeCompare(b.start));
  for (const { start, end } of own) {
    const last = stretches.at(-1);
    if (!last || (last.end !== null && start > addDays(last.end, 1))) stretches.push({ plan, start, end });
    else if (last.end !== null && (end === null || end > last.end)) stretches.splice(-1, 1, { ...last, end });
  }
  return stretches;
}

/** The first stretch of coverage under a plan that has a day of this span. */
export function stretchIn(member: Covered, plan: string, span: DaySpan): Stretch | undefined {
  return stretchesOf(member, plan).find(
    ({ start, end }) => start <= span.end && (end === null || span.start <= end),
  );
}

/** The first day of a span on which the member is not covered under a plan. */
export function firstUncovered(member: Covered, plan: string, span: DaySpan): Day | undefined {
  const stretch = stretchIn(member, plan, span);
  if (!stretch || stretch.start > span.start) return span.start;
  return stretch.end !== null && stretch.end < span.end ? addDays(stretch.end, 1) : undefined;
}
