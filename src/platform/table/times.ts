import { type CellFault, type DateOrder, readDate } from './dates.js';

const TIME =
  /(?:T|,?\s{1,3})(\d\d?):(\d\d)(?::(\d\d)(?:\.\d{1,9})?)?\s?([AP]M)?\s?(Z|UTC|[+-]\d\d(?::?\d\d)?)?$/i;

const NOT_A_MOMENT = {
  cause: 'is not a date and time. Write it as YYYY-MM-DD hh:mm, with an offset such as -05:00 if need be.',
};

export const withoutTime = (value: string): string => value.replace(TIME, '');

const isoOffset = (zone: string): string =>
  /^[+-]/.test(zone) ? `${zone.slice(0, 3)}:${zone.slice(3).replace(':', '') || '00'}` : 'Z';

/** A day as YYYY-MM-DD, or with its time as YYYY-MM-DDThh:mm:ss, followed by its zone if it has one. */
export function readMoment(value: string, order: DateOrder | undefined): string | CellFault {
  const [time, hour, minute, second = '00', half, zone] = TIME.exec(value) ?? [];
  const day = readDate(withoutTime(value), order);
  if (typeof day !== 'string') return !time && /\d:\d\d/.test(value) ? NOT_A_MOMENT : day;
  if (!time) return day;
  const hours = half ? (Number(hour) % 12) + (/p/i.test(half) ? 12 : 0) : Number(hour);
  const offset = zone ? isoOffset(zone) : '';
  const moment = `${day}T${String(hours).padStart(2, '0')}:${minute}:${second}${offset}`;
  return Number(hour) > (half ? 12 : 23) || Number.isNaN(Date.parse(moment))
    ? { cause: 'is not a time of day.' }
    : moment;
}
