import type { Day } from '../fhir/dates.js';
import type { Decision, Status } from '../payer/authorizations/authorization.js';
import type { RequestedItem } from '../payer/authorizations/request.js';
import type { Identity } from '../payer/members/identify.js';
import type { Tone } from './parts.js';

export const STATUSES: Readonly<Record<Status | Decision['outcome'], readonly [label: string, Tone]>> = {
  pended: ['Pending', 'info'],
  approved: ['Approved', 'good'],
  partial: ['Approved in part', 'warn'],
  modified: ['Modified', 'warn'],
  denied: ['Denied', 'bad'],
  'not-required': ['No authorization needed', 'plain'],
  cancelled: ['Cancelled', 'plain'],
  rejected: ['Not taken up', 'plain'],
};

const formats = new Map<string, Intl.DateTimeFormat>();

/** The year shows only when it is not this one. */
export function timeIn(timeZone: string, at: Date, now: Date): string {
  const year = at.getUTCFullYear() === now.getUTCFullYear() ? undefined : 'numeric';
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

export const spanOf = (start?: Day, end?: Day): string | undefined =>
  start && (end && end !== start ? `${dayOf(start)} to ${dayOf(end)}` : dayOf(start));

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

export const diagnosisOf = (code: string): string => code.replace(/^(...)(.)/, '$1.$2');

export const numberOf = (value: number): string =>
  value.toLocaleString('en-US', { maximumFractionDigits: 2 });

export const sizeOf = (bytes: number): string =>
  bytes < 1024 ** 2 ? `${Math.ceil(bytes / 1024)} KB` : `${(bytes / 1024 ** 2).toFixed(1)} MB`;
