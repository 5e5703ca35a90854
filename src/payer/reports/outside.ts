import { sql } from 'kysely';
import { DAY_MS, instantOf, momentIn } from '../../fhir/dates.js';
import type { Database } from '../../platform/database.js';
import { sheetOf, YES_OR_NO } from '../../platform/table/row-reader.js';
import { planIn, type SheetContext } from '../settings/sheet-context.js';
import type { Determination, Outcome } from './determinations.js';

/** A longer wait is a mistyped year, and would swamp the average. */
const LONGEST_MS = 366 * DAY_MS;

const when = (...names: string[]): string[] =>
  names.flatMap((name) =>
    ['', 'at', 'on', 'date', 'date time'].map((ending) => `${name} ${ending}`).concat(`date ${name}`),
  );

/** A time without a zone is in the plan's time zone. */
function instantIn(written: string | undefined, timeZone: string): number {
  if (written === undefined) return 0;
  return /T.*(Z|[+-]\d\d:\d\d)$/.test(written) ? instantOf(written) : momentIn(timeZone, written).getTime();
}

/** Decisions that were made by fax, portal or phone. */
export const DECISIONS = sheetOf(
  'outside_decisions',
  'request_id plan',
  'expedited drug channel received_at decided_at outcome extended appeal',
  {
    request_id: {
      kind: 'id',
      required: true,
      aliases: ['id', 'reference', 'case id', 'case number', 'authorization number', 'auth number'],
    },
    plan: { kind: 'text', required: true, aliases: ['plan id'] },
    urgency: { kind: 'text', required: true, aliases: ['priority', 'review type', 'request type'] },
    received: { kind: 'date', timed: true, required: true, aliases: when('received', 'submitted') },
    decided: {
      kind: 'date',
      timed: true,
      required: true,
      aliases: when('decided', 'decision', 'determination').filter(
        (name) => !/^(decision|determination) $/.test(name),
      ),
    },
    outcome: { kind: 'text', required: true, aliases: ['decision', 'determination', 'status', 'result'] },
    extended: { kind: 'text', aliases: ['extension'] },
    appeal: { kind: 'text', aliases: ['appeal outcome', 'appeal result'] },
    drug: { kind: 'text', aliases: ['is drug', 'drug flag'] },
    channel: { kind: 'text', aliases: ['source', 'received by'] },
  },
  (row, cells, context: SheetContext) => {
    const [received = 0, decided = 0] = [cells.received, cells.decided].map((written) =>
      instantIn(written, context.timeZone),
    );
    const outcome = row.choice('outcome', {
      approved: 'approve,certified',
      partial: 'partially approved,approved in part,partly approved,partially denied,modified',
      denied: 'deny,not certified',
      withdrawn: 'cancelled,canceled',
      'not-required': 'no auth required',
    });
    const appeal = row.choice('appeal', { upheld: '', overturned: 'reversed', none: 'no,n/a,-' });
    row.refuse(
      decided < received,
      cells.decided?.length === 10
        ? 'decided is before received; a day without a time is its first moment, so give both a time or neither.'
        : 'decided is before received.',
    );
    row.refuse(decided - received > LONGEST_MS, 'decided is more than a year after received.');
    row.refuse(
      appeal && appeal !== 'none' && outcome && outcome !== 'denied' && outcome !== 'partial',
      'outcome is the first decision, and only a denial can be appealed.',
    );
    return {
      request_id: row.cell('request_id', 'an id', (id) => id) ?? '',
      plan: planIn(row, context),
      expedited:
        row.choice('urgency', { standard: 'routine,normal,non urgent', expedited: 'urgent,stat' }) ===
        'expedited',
      drug: row.choice('drug', YES_OR_NO) === 'yes',
      channel: row.cell('channel', 'a short name', (name) => name.toLowerCase()) ?? null,
      received_at: new Date(received).toISOString(),
      decided_at: new Date(decided).toISOString(),
      outcome: outcome ?? '',
      extended: row.choice('extended', YES_OR_NO) === 'yes',
      appeal: appeal === 'none' ? null : (appeal ?? null),
    };
  },
  {
    significant: [
      { like: /appeal/i, names: ['appeal'] },
      { like: /exten(d|sion)/i, names: ['extended'] },
      { like: /drug|pharmacy/i, names: ['drug'] },
    ],
  },
);

const PAGE = 5000;

export async function* outsideDecisions(
  db: Database,
  from: Date,
  until: Date,
): AsyncGenerator<Determination> {
  for (let [id, plan, more] = ['', '', true]; more; ) {
    const rows = await db
      .selectFrom('outside_decisions')
      .selectAll()
      .where('decided_at', '>=', from)
      .where('decided_at', '<', until)
      .where(sql<boolean>`(request_id, plan) > (${id}, ${plan})`)
      .orderBy('request_id')
      .orderBy('plan')
      .limit(PAGE)
      .execute();
    for (const row of rows)
      yield {
        plan: row.plan,
        expedited: row.expedited,
        extended: row.extended,
        receivedAt: row.received_at,
        decidedAt: row.decided_at,
        outcome: row.drug ? 'drug' : (row.outcome as Outcome),
        appeal: (row.appeal ?? undefined) as Determination['appeal'],
      };
    [id, plan, more] = [rows.at(-1)?.request_id ?? '', rows.at(-1)?.plan ?? '', rows.length === PAGE];
  }
}
