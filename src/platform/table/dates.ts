import { daysInMonth } from '../../fhir/dates.js';

export type DateOrder = 'mdy' | 'dmy';

/** Why a value cannot be used and how to mend it, worded to follow the value itself. */
export type CellFault = Readonly<{ cause: string }>;

const MONTHS = 'january february march april may june july august september october november december'.split(
  ' ',
);

const ISO = /^\d{4}-\d\d-\d\d$/;
const YEAR_FIRST = /^(\d{4})([-/.])(\d\d?)\2(\d\d?)$/;
const COMPACT = /^(\d{4})(\d\d)(\d\d)$/;
const YEAR_LAST = /^(\d\d?)([-/.])(\d\d?)\2(\d{4})$/;
const WITH_MONTH_NAME = [
  /^(?<day>\d\d?)(?:st|nd|rd|th)?[-/.\s]*(?<month>[a-z]{3,9})[-/.,\s]*(?<year>\d{4}|\d\d)$/i,
  /^(?<month>[a-z]{3,9})[-/.\s]*(?<day>\d\d?)(?:st|nd|rd|th)?[-/.,\s]+(?<year>\d{4}|\d\d)$/i,
  /^(?<year>\d{4})[-/.\s]*(?<month>[a-z]{3,9})[-/.\s]*(?<day>\d\d?)$/i,
];
const MIDNIGHT =
  /(?:T|,?\s{1,3}|:)(?:0?0:00(?::00(?:\.0+)?)?(?:\s?AM)?|12:00(?::00(?:\.0+)?)?\s?AM)\s?(?:Z|UTC|[+-]\d\d(?::?\d\d)?)?$/i;

const FIX = 'Write it as YYYY-MM-DD.';
const SHORT_YEAR = { cause: `has a two-digit year, which leaves the century open. ${FIX}` };
const IMPOSSIBLE = { cause: `is not a day in the calendar. ${FIX}` };

/** The date as YYYY-MM-DD. `order` matters only to dates in digits with the year last. */
export function readDate(value: string, order: DateOrder | undefined): string | CellFault {
  const text = withoutMidnight(value);
  if (ISO.test(text)) return exists(+text.slice(0, 4), +text.slice(5, 7), +text.slice(8)) ? text : IMPOSSIBLE;
  const readings = readingsOf(text);
  if (readings) return chooseReading(readings, order);
  const yearFirst = YEAR_FIRST.exec(text);
  if (yearFirst) return isoDate(yearFirst[1], yearFirst[3], yearFirst[4]) ?? IMPOSSIBLE;
  const compact = COMPACT.exec(text);
  if (compact)
    return isoDate(compact[1], compact[2], compact[3]) ?? { cause: `is not a date as YYYYMMDD. ${FIX}` };
  return readMonthName(text) ?? refuse(text);
}

export type Readings = Record<DateOrder, string | undefined>;

/** What a date such as 1/2/2024 means in each order, where that day exists. Other spellings have no readings. */
export function readingsOf(value: string): Readings | undefined {
  const parts = YEAR_LAST.exec(withoutMidnight(value));
  return parts
    ? { mdy: isoDate(parts[4], parts[1], parts[3]), dmy: isoDate(parts[4], parts[3], parts[1]) }
    : undefined;
}

function chooseReading(readings: Readings, order: DateOrder | undefined): string | CellFault {
  if (!readings.mdy && !readings.dmy) return IMPOSSIBLE;
  // A file has no order only when each of its dates reads the same both ways.
  const date = readings[order ?? 'mdy'];
  return (
    date ?? { cause: `is not a date in ${order === 'dmy' ? 'day/month' : 'month/day'}/year order. ${FIX}` }
  );
}

function readMonthName(text: string): string | CellFault | undefined {
  for (const pattern of WITH_MONTH_NAME) {
    const { year, month, day } = pattern.exec(text)?.groups ?? {};
    if (!year || !month) continue;
    const number = MONTHS.findIndex((name) => name.startsWith(month.toLowerCase())) + 1;
    if (number === 0) return undefined;
    return year.length === 2 ? SHORT_YEAR : (isoDate(year, String(number), day) ?? IMPOSSIBLE);
  }
  return undefined;
}

function refuse(text: string): CellFault {
  if (/^\d\d?([-/.])\d\d?\1\d\d(?!\d)/.test(text)) return SHORT_YEAR;
  if (/^(?:\d{1,5}|2958465)(?:[.,]\d+)?$/.test(text)) {
    return {
      cause:
        "looks like a spreadsheet's serial number, not a date. Format the column as YYYY-MM-DD and save again.",
    };
  }
  if (/\d:\d\d/.test(text))
    return { cause: `has a time of day, so its date may depend on a time zone. ${FIX}` };
  return { cause: `is not a date. ${FIX}` };
}

function withoutMidnight(value: string): string {
  return value.includes(':') ? value.replace(MIDNIGHT, '') : value;
}

function isoDate(year = '', month = '', day = ''): string | undefined {
  return exists(+year, +month, +day)
    ? `${year}-${month.padStart(2, '0')}-${day.padStart(2, '0')}`
    : undefined;
}

function exists(year: number, month: number, day: number): boolean {
  // A year such as 0024 is a slip, and 0001 is a database's way to say "none".
  return year >= 1000 && month >= 1 && month <= 12 && day >= 1 && day <= daysInMonth(year, month);
}
