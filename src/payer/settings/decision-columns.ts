// The columns that describe a decision made elsewhere, in the files of decisions and of authorizations.

import { DAY_MS, instantOf, momentIn } from '../../fhir/dates.js';
import type { RowReader } from '../../platform/table/row-reader.js';
import type { SheetContext } from './sheet-context.js';

/** A longer wait is a mistyped year, and would swamp the average. */
const LONGEST_MS = 366 * DAY_MS;

const when = (...names: string[]): string[] =>
  names.flatMap((name) =>
    ['', 'at', 'on', 'date', 'date time'].map((ending) => `${name} ${ending}`).concat(`date ${name}`),
  );

export const DECISION = {
  request_id: {
    kind: 'id',
    required: true,
    aliases: ['id', 'reference', 'case id', 'case number', 'authorization number', 'auth number'],
  },
  urgency: { kind: 'text', aliases: ['priority', 'review type', 'request type'] },
  received: { kind: 'date', timed: true, aliases: when('received', 'submitted') },
  decided: {
    kind: 'date',
    timed: true,
    required: true,
    aliases: when('decided', 'decision', 'determination').filter(
      (name) => !/^(decision|determination) $/.test(name),
    ),
  },
  outcome: { kind: 'text', required: true, aliases: ['decision', 'determination', 'status', 'result'] },
} as const;

type Name = keyof typeof DECISION;

/** A time without a zone is in the plan's time zone. */
function instantIn(written: string, timeZone: string): number {
  return /T.*(Z|[+-]\d\d:\d\d)$/.test(written) ? instantOf(written) : momentIn(timeZone, written).getTime();
}

export function decisionIn(
  row: Pick<RowReader<Name>, 'cell' | 'choice' | 'refuse'>,
  cells: Partial<Record<Name, string>>,
  { timeZone }: SheetContext,
) {
  const decided = cells.decided ? instantIn(cells.decided, timeZone) : 0;
  const received = cells.received ? instantIn(cells.received, timeZone) : decided;
  const outcome = row.choice('outcome', {
    approved: 'approve,certified',
    partial: 'partially approved,approved in part,partly approved,partially denied,modified',
    denied: 'deny,not certified',
    withdrawn: 'cancelled,canceled',
    'not-required': 'no auth required',
  });
  row.refuse(
    decided < received,
    cells.decided?.length === 10
      ? 'decided is before received; a day without a time is its first moment, so give both a time or neither.'
      : 'decided is before received.',
  );
  row.refuse(decided - received > LONGEST_MS, 'decided is more than a year after received.');
  return {
    request_id: row.cell('request_id', 'an id', (id) => id) ?? '',
    expedited:
      row.choice('urgency', { standard: 'routine,normal,non urgent', expedited: 'urgent,stat' }) ===
      'expedited',
    received_at: cells.received ? new Date(received).toISOString() : null,
    decided_at: new Date(decided).toISOString(),
    outcome: outcome ?? '',
  };
}
