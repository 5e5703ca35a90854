// The deadlines of requests and appeals. Hours and calendar days run through weekends and holidays.

import { isDrug } from '../policies/drugs.js';
import { GROUND_NAMES, type Ground, type LineRules, rulesOf, type Timing } from '../settings/line-rules.js';
import type { Settings } from '../settings/settings.js';
import { type Authorization, type Clock, type Item, isUndecided, statusOf } from './authorization.js';

const HOUR_MS = 3_600_000;

const later = (instant: string, hours: number): string =>
  new Date(Date.parse(instant) + hours * HOUR_MS).toISOString();

const sooner = (a: string, b: string): string => (a < b ? a : b);

type Limits = Timing & Pick<LineRules, 'extensionDays'>;

/** The strictest of the rules that these items fall under, by plan, urgency and whether each is a drug. */
function limitsFor(items: readonly Item[], urgent: boolean, settings: Settings): Limits {
  const kinds = new Map<string, readonly [plan: string | undefined, drug: boolean]>();
  for (const { requested, plan, otherPlans = [] } of items) {
    const drug = isDrug(requested, settings.reports.drugs);
    for (const each of [plan, ...otherPlans]) kinds.set(`${drug} ${each}`, [each, drug]);
  }
  const all = (kinds.size ? [...kinds.values()] : [[undefined, false] as const]).flatMap(([plan, drug]) =>
    // Until the member's plan is known, the request may be under any of them.
    (plan === undefined ? Object.keys(settings.plans) : [plan]).map((id): Limits => {
      const rules = rulesOf(settings, id);
      const timing = drug
        ? urgent
          ? rules.expeditedDrug
          : rules.drug
        : urgent
          ? rules.expedited
          : rules.standard;
      return { ...timing, extensionDays: rules.extensionDays };
    }),
  );
  return all.reduce((a, b) => ({
    hours: Math.min(a.hours, b.hours),
    appealHours: Math.min(a.appealHours, b.appealHours),
    extensionDays: Math.min(a.extensionDays, b.extensionDays),
    grounds: a.grounds.filter((ground) => b.grounds.includes(ground)),
  }));
}

/** The items that the request's clock runs for. */
function waiting(items: readonly Item[]): readonly Item[] {
  const pended = items.filter(({ decision }) => decision.outcome === 'pended');
  return pended.length ? pended : items;
}

export function startClock(items: readonly Item[], urgent: boolean, settings: Settings, at: string): Clock {
  return {
    startedAt: at,
    dueAt: later(at, limitsFor(waiting(items), urgent, settings).hours),
    extensions: [],
  };
}

/** A running clock, brought forward if these items, which start to wait now, are due sooner. */
export function shortenClock(
  clock: Clock,
  items: readonly Item[],
  urgent: boolean,
  settings: Settings,
  at: string,
): Clock {
  return items.length
    ? { ...clock, dueAt: sooner(clock.dueAt, startClock(items, urgent, settings, at).dueAt) }
    : clock;
}

/** The expedited time counts from the upgrade, and never puts the deadline later. */
export function expediteClock(
  { clock, items }: Pick<Authorization, 'clock' | 'items'>,
  settings: Settings,
  at: string,
): Clock {
  return { ...shortenClock(clock, items, true, settings, at), expeditedAt: at };
}

export const appealDue = (item: Item, expedited: boolean, settings: Settings, receivedAt: string): string =>
  later(receivedAt, limitsFor([item], expedited, settings).appealHours);

/** The grounds on which a request's deadline may be extended, and by how many more days. */
export function extensionAllowed(
  { clock, items, urgent }: Authorization,
  settings: Settings,
): Readonly<{ grounds: readonly Ground[]; days: number; used: number }> {
  const { grounds, extensionDays } = limitsFor(waiting(items), urgent, settings);
  const used = clock.extensions.reduce((sum, { days }) => sum + days, 0);
  return { grounds: extensionDays ? grounds : [], days: Math.max(0, extensionDays - used), used };
}

/** Without `days`, an extension is as long as is allowed. */
export type ExtensionAsked = Readonly<{ days?: number; ground: Ground; by: string; reason?: string }>;

/** The extended clock, or a string that says why the deadline cannot be extended. */
export function extendClock(
  authorization: Authorization,
  asked: ExtensionAsked,
  settings: Settings,
  at: string,
): Clock | string {
  const { clock } = authorization;
  const { grounds, days: left, used } = extensionAllowed(authorization, settings);
  const { days = left, ground, by, reason } = asked;
  if (at > clock.dueAt) return 'The deadline has passed, and a missed deadline cannot be extended.';
  if (grounds.length === 0) return 'The rules for this plan, service and urgency allow no extension.';
  if (days > left || days === 0)
    return `Extensions may come to ${left + used} days in all, and ${used} are used.`;
  if (!grounds.includes(ground))
    return `For this plan and urgency, the grounds are: ${grounds.map((each) => `${GROUND_NAMES[each].toLowerCase()} (${each})`).join('; ')}.`;
  return {
    ...clock,
    dueAt: later(clock.dueAt, days * 24),
    extensions: [...clock.extensions, { at, days, ground, by, reason }],
  };
}

/** When the next answer is due: the request's decision, or that of an open appeal. */
export function dueOf(authorization: Pick<Authorization, 'clock' | 'items'>): string {
  const appeals = authorization.items.flatMap(({ openAppeal }) => openAppeal?.dueAt ?? []);
  return [
    ...appeals,
    ...(isUndecided(authorization) || appeals.length === 0 ? [authorization.clock.dueAt] : []),
  ].reduce(sooner);
}

/** Whether the request, or what now waits of it, is expedited. */
export function isExpedited(authorization: Pick<Authorization, 'urgent' | 'items'>): boolean {
  const appeals = authorization.items.flatMap(({ openAppeal }) => openAppeal ?? []);
  return (
    appeals.some(({ expedited }) => expedited) ||
    (authorization.urgent && (appeals.length === 0 || isUndecided(authorization)))
  );
}

/** A missed deadline is only flagged. It is not an approval, and decides nothing (42 CFR 422.568(f)). */
export function isOverdue(authorization: Authorization, now: Date): boolean {
  return statusOf(authorization) === 'pended' && now.toISOString() > dueOf(authorization);
}
