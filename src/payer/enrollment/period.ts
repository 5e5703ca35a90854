// What the dates of a row say, beside its action. Every reader settles them here, so that all files mean the same.

import { addDays, type Day } from '../../fhir/dates.js';
import type { Source } from '../members/enrollment-sources.js';
import type { Action } from './row.js';

export type Period = Readonly<{ action?: Action; start?: Day; end?: Day }>;

/** Enrollment systems write "no end" as a day in the year 9999. */
export const realEnd = (end: Day | undefined): Day | undefined => (end && end < '9999' ? end : undefined);

/** An end on the day before the start cancels a coverage, and an end without a start ends one. */
export function impliedAction({ action, start, end }: Period, { same_day_end }: Source): Action | undefined {
  if (action === 'void' || !end) return action;
  if (!start) return action === undefined || action === 'change' ? 'end' : action;
  return (end < start && addDays(end, 1) === start) || (end === start && same_day_end === 'void')
    ? 'void'
    : action;
}

/** Some plans enroll a child before its birth. */
export const latestBirth = (today: Day): Day => addDays(today, 366);
