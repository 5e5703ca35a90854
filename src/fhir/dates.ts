/** A calendar day, written YYYY-MM-DD. Days compare as strings. */
export type Day = string;

export const DAY_MS = 86_400_000;

export function daysInMonth(year: number, month: number): number {
  if (month === 2) return year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0) ? 29 : 28;
  return month === 4 || month === 6 || month === 9 || month === 11 ? 30 : 31;
}

export function addDays(day: Day, days: number): Day {
  const moved = new Date(Date.parse(day) + days * DAY_MS);
  return days > 4_000_000 || moved.getUTCFullYear() > 9999 ? '9999-12-31' : moved.toISOString().slice(0, 10);
}

/** The first day that a FHIR date or dateTime covers, in the writer's own zone. */
export function firstDay(date: string): Day {
  return `${date.slice(0, 10)}-01-01`.slice(0, 10);
}

/** The last day that a FHIR date or dateTime covers, in the writer's own zone. */
export function lastDay(date: string): Day {
  if (date.length >= 10) return date.slice(0, 10);
  const month = date.length === 4 ? `${date}-12` : date;
  return `${month}-${daysInMonth(Number(month.slice(0, 4)), Number(month.slice(5)))}`;
}

/** Orders two FHIR dates or dateTimes. Undefined when they differ only in precision. */
export function compareDates(a: string, b: string): number | undefined {
  if (a.length > 10 && b.length > 10) return instantOf(a) - instantOf(b);
  const shared = Math.min(a.length, b.length, 10);
  const [left, right] = [a.slice(0, shared), b.slice(0, shared)];
  if (left !== right) return left < right ? -1 : 1;
  return a.length === b.length ? 0 : undefined;
}

/** A dateTime in milliseconds. A leap second is read as :59, because FHIR allows one and Date does not. */
export function instantOf(dateTime: string): number {
  return Date.parse(dateTime.replace(/(T\d\d:\d\d):60/, '$1:59'));
}

const formats = new Map<string, Intl.DateTimeFormat>();
let latest = { timeZone: '', second: 0, day: '' };

export function dayIn(timeZone: string, instant: Date): Day {
  const second = Math.floor(instant.getTime() / 1000);
  if (latest.second === second && latest.timeZone === timeZone) return latest.day;
  const format = formats.get(timeZone) ?? new Intl.DateTimeFormat('sv-SE', { timeZone, dateStyle: 'short' });
  formats.set(timeZone, format);
  latest = { timeZone, second, day: format.format(instant) };
  return latest.day;
}

const clocks = new Map<string, Intl.DateTimeFormat>();

/** The instant at which a zone's clocks show a day, or a time written as YYYY-MM-DDThh:mm:ss. */
export function momentIn(timeZone: string, local: string): Date {
  const clock =
    clocks.get(timeZone) ??
    new Intl.DateTimeFormat('sv-SE', { timeZone, dateStyle: 'short', timeStyle: 'medium' });
  clocks.set(timeZone, clock);
  const wanted = Date.parse(local.length > 10 ? `${local}Z` : local);
  const corrected = (guess: number): number =>
    guess + wanted - Date.parse(`${clock.format(guess).replace(' ', 'T')}Z`);
  // The second step is for the days on which the zone's offset changes.
  return new Date(corrected(corrected(wanted)));
}
