/** A calendar day, written YYYY-MM-DD. Days compare as strings. */
export type Day = string;

export const DAY_MS = 86_400_000;

export function daysInMonth(year: number, month: number): number {
  if (month === 2) return year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0) ? 29 : 28;
  return month === 4 || month === 6 || month === 9 || month === 11 ? 30 : 31;
}

export function addDays(day: Day, days: number): Day {
  const moved = new Date(Date.parse(day) + days * DAY_MS);
  if (days < -4_000_000 || moved.getUTCFullYear() < 1) return '0001-01-01';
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
let recent = { timeZone: '', second: 0, day: '' };

export function dayIn(timeZone: string, instant: Date): Day {
  const second = Math.floor(instant.getTime() / 1000);
  if (recent.second === second && recent.timeZone === timeZone) return recent.day;
  const format = formats.get(timeZone) ?? new Intl.DateTimeFormat('sv-SE', { timeZone, dateStyle: 'short' });
  formats.set(timeZone, format);
  recent = { timeZone, second, day: format.format(instant) };
  return recent.day;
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

export type DaySpan = Readonly<{ start: Day; end: Day }>;

export const overlap = (a: DaySpan, b: DaySpan): boolean => a.start <= b.end && b.start <= a.end;

export const daysBetween = (from: Day, to: Day): number => (Date.parse(to) - Date.parse(from)) / DAY_MS;

/** The earliest of a day and any others that are given. */
export const earliest = (day: Day, ...others: readonly (Day | null | undefined)[]): Day =>
  others.reduce<Day>((least, other) => (other && other < least ? other : least), day);

export const latest = (day: Day, other: Day): Day => (other > day ? other : day);

/** The year that holds a day. @param starts its first day, as MM-DD */
export function yearOn(starts: string, day: Day): DaySpan {
  const year = Number(day.slice(0, 4)) - (day.slice(5) < starts ? 1 : 0);
  const startOf = (number: number): Day => `${String(number).padStart(4, '0')}-${starts}`;
  return { start: startOf(year), end: year >= 9999 ? '9999-12-31' : addDays(startOf(year + 1), -1) };
}

/** Midnight and the day's last second are how senders write a bare date as a time, in whatever zone they use. */
const STANDS_FOR_A_DAY = /T(00:00:00(\.0+)?|23:59:59(\.9+|\.0+)?)(Z|[+-])|^(0|9999)/;

/** A FHIR dateTime as the day that it falls on in a time zone. A date is given back as it is. */
export function localDate(timeZone: string, date: string): string {
  const instant = /T.*(Z|[+-]\d\d:\d\d)$/.test(date) && !STANDS_FOR_A_DAY.test(date) && instantOf(date);
  return instant ? dayIn(timeZone, new Date(instant)) : date;
}

/** The same day so many months later, or the first of the next month if that month has no such day. */
export function addMonths(day: Day, months: number): Day {
  const count = Number(day.slice(0, 4)) * 12 + Number(day.slice(5, 7)) - 1 + months;
  const [year, month] = [Math.floor(count / 12), (count % 12) + 1];
  if (year > 9999) return '9999-12-31';
  const first = `${String(year).padStart(4, '0')}-${String(month).padStart(2, '0')}-01`;
  return addDays(first, Math.min(Number(day.slice(8)) - 1, daysInMonth(year, month)));
}
