import { type Day, dayIn } from '../fhir/dates.js';
import { isObject, listOf, objectOf } from '../fhir/json.js';
import type { Decision, Status } from '../payer/authorizations/authorization.js';
import type { RequestedItem } from '../payer/authorizations/request.js';
import type { Identity } from '../payer/members/identity.js';

export type Tone = 'good' | 'bad' | 'warn' | 'info' | 'plain';

export const STATUSES: Readonly<Record<Status | Decision['outcome'], readonly [label: string, Tone]>> = {
  pended: ['Pending', 'info'],
  approved: ['Approved', 'good'],
  partial: ['Denied in part', 'warn'],
  modified: ['Modified', 'warn'],
  denied: ['Denied', 'bad'],
  'not-required': ['No authorization needed', 'plain'],
  cancelled: ['Cancelled', 'plain'],
  rejected: ['Not taken up', 'plain'],
};

const formats = new Map<string, Intl.DateTimeFormat>();

/** The year shows only when it is not this one. */
export function timeIn(timeZone: string, at: Date, now: Date): string {
  const year = dayIn(timeZone, at).slice(0, 4) === dayIn(timeZone, now).slice(0, 4) ? undefined : 'numeric';
  const key = `${timeZone} ${year}`;
  const format =
    formats.get(key) ??
    new Intl.DateTimeFormat('en-US', {
      timeZone,
      year,
      month: 'short',
      day: 'numeric',
      hour: 'numeric',
      minute: '2-digit',
    });
  formats.set(key, format);
  return format.format(at);
}

const DAYS = new Intl.DateTimeFormat('en-US', { timeZone: 'UTC', dateStyle: 'medium' });

export const dayOf = (day: Day): string => (day.length === 10 ? DAYS.format(new Date(day)) : day);

export function spanOf(start?: Day, end?: Day): string | undefined {
  if (!start || !end) return start ? `From ${dayOf(start)}` : end && `Until ${dayOf(end)}`;
  return end === start ? dayOf(start) : `${dayOf(start)} to ${dayOf(end)}`;
}

/** A FHIR value in words. A code shows beside its display, since rules read the code. */
export function valueText(given: unknown): string {
  if (typeof given === 'boolean') return given ? 'Yes' : 'No';
  if (!isObject(given))
    return /^\d{4}-\d\d-\d\d$/.test(String(given)) && Date.parse(String(given))
      ? dayOf(String(given))
      : String(given ?? '');
  const { contentType, title, value, unit, comparator = '', code, start, end } = given;
  if (contentType) return `A file${title ? `: ${title}` : ''}`;
  if (value !== undefined) return `${comparator}${value} ${unit ?? code ?? ''}`.trim();
  if (start ?? end) return [start, end].map(valueText).join(' to ');
  const { text, coding, display, reference } = given;
  if (coding) return valueText({ ...objectOf(listOf(coding)[0]), ...(text ? { display: text } : {}) });
  return display && code ? `${display} (${code})` : String(text ?? display ?? code ?? reference ?? '');
}

export const GROUNDS_OF_DENIAL: Readonly<Record<string, string>> = {
  'not-necessary': 'Not medically necessary',
  'not-covered': 'Not a covered benefit',
  'not-eligible': 'Member not eligible',
  'plan-limit': 'Beyond a limit of the benefit',
};

export const groundOf = (decision: Decision): string | undefined =>
  decision.outcome === 'denied' || decision.outcome === 'modified'
    ? GROUNDS_OF_DENIAL[decision.reason.kind]
    : undefined;

export function grantOf(decision: Decision): string | undefined {
  if (!('grant' in decision)) return undefined;
  const { service, quantity, unit, start, end } = decision.grant;
  return [service?.code, quantity && `quantity ${quantity}${unit ? ` ${unit}` : ''}`, spanOf(start, end)]
    .filter(Boolean)
    .join(', ');
}

/** Such as `2 d 4 h`, `5 h 10 min` or `12 min`. */
export function durationOf(ms: number): string {
  const minutes = Math.floor(Math.abs(ms) / 60_000);
  const [days, hours] = [Math.floor(minutes / 1440), Math.floor(minutes / 60) % 24];
  return days ? `${days} d ${hours} h` : hours ? `${hours} h ${minutes % 60} min` : `${minutes} min`;
}

export function nameOf({ names: [name] }: Identity): string {
  return [name?.family, name?.given.join(' ')].filter(Boolean).join(', ') || 'No name given';
}

export const codesIn = ({ services }: RequestedItem): string =>
  services
    .flat()
    .map(({ code }) => code)
    .join(', ');

export const numberOf = (value: number): string =>
  value.toLocaleString('en-US', { maximumFractionDigits: 2 });

export const sizeOf = (bytes: number): string =>
  bytes < 1024 ** 2 ? `${Math.ceil(bytes / 1024)} KB` : `${(bytes / 1024 ** 2).toFixed(1)} MB`;
