import type { LineOfBusiness, Settings } from '../settings/settings.js';
import { type Authorization, type Clock, type Item, statusOf } from './authorization.js';

const HOUR_MS = 3_600_000;

/** 42 CFR 422.568(b), 422.572(b) and 438.210(d). */
export const LONGEST_EXTENSION_DAYS = 14;

export const GROUNDS = [
  'enrollee-request',
  'provider-request',
  'information-needed',
  'extraordinary-circumstances',
] as const;
export type Ground = (typeof GROUNDS)[number];

const later = (instant: string, hours: number): string =>
  new Date(Date.parse(instant) + hours * HOUR_MS).toISOString();

function linesOf(items: readonly Item[], { plans }: Settings): (LineOfBusiness | undefined)[] {
  return items.length
    ? items.map(({ plan }) => (plan === undefined ? undefined : plans[plan]?.line_of_business))
    : [undefined];
}

/** Hours and calendar days run through weekends and holidays. With items under two plans, the shorter time holds. */
function hoursAllowed(items: readonly Item[], urgent: boolean, settings: Settings): number {
  return linesOf(items, settings).reduce((least, line) => {
    const { expedited_hours = 72, standard_days = 7 } = (line && settings.deadlines[line]) ?? {};
    return Math.min(least, urgent ? expedited_hours : standard_days * 24);
  }, Number.POSITIVE_INFINITY);
}

export function startClock(items: readonly Item[], urgent: boolean, settings: Settings, at: string): Clock {
  return { startedAt: at, dueAt: later(at, hoursAllowed(items, urgent, settings)), extensions: [] };
}

/** The expedited time counts from the upgrade, and never puts the deadline later. */
export function expediteClock({ clock, items }: Authorization, settings: Settings, at: string): Clock {
  const dueAt = later(at, hoursAllowed(items, true, settings));
  return {
    ...clock,
    expeditedAt: at,
    dueAt: new Date(Math.min(Date.parse(dueAt), Date.parse(clock.dueAt))).toISOString(),
  };
}

function groundsFor(line: LineOfBusiness | undefined, urgent: boolean): readonly Ground[] {
  if (line !== 'medicare-advantage' && line !== 'medicaid') return GROUNDS;
  const always: Ground[] = ['enrollee-request', 'information-needed'];
  return urgent
    ? always
    : [...always, line === 'medicaid' ? 'provider-request' : 'extraordinary-circumstances'];
}

/** The extended clock, or a string that says why the deadline cannot be extended. */
export function extendClock(
  authorization: Authorization,
  asked: Readonly<{ days: number; ground: Ground; by: string }>,
  settings: Settings,
  at: string,
): Clock | string {
  const { clock, items, urgent } = authorization;
  const used = clock.extensions.reduce((sum, { days }) => sum + days, 0);
  const allowed = linesOf(items, settings)
    .map((line) => groundsFor(line, urgent))
    .find((grounds) => !grounds.includes(asked.ground));
  if (at > clock.dueAt) return 'The deadline has passed, and a missed deadline cannot be extended.';
  if (used + asked.days > LONGEST_EXTENSION_DAYS)
    return `Extensions may come to ${LONGEST_EXTENSION_DAYS} days in all, and ${used} are used.`;
  if (allowed) return `For this line of business and urgency, the grounds are ${allowed.join(', ')}.`;
  return {
    ...clock,
    dueAt: later(clock.dueAt, asked.days * 24),
    extensions: [...clock.extensions, { at, days: asked.days, ground: asked.ground, by: asked.by }],
  };
}

/** A missed deadline is only flagged. It is not an approval, and decides nothing (42 CFR 422.568(f)). */
export function isOverdue(authorization: Authorization, now: Date): boolean {
  return statusOf(authorization) === 'pended' && now.toISOString() > authorization.clock.dueAt;
}
