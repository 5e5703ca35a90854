import { sql } from 'kysely';
import type { Database } from '../../platform/database.js';
import { sheetOf, YES_OR_NO } from '../../platform/table/row-reader.js';
import { DECISION, decisionIn } from '../settings/decision-columns.js';
import { planIn, type SheetContext } from '../settings/sheet-context.js';
import type { Determination, Outcome } from './determinations.js';

/** Decisions that were made by fax, portal or phone. */
export const DECISIONS = sheetOf(
  'outside_decisions',
  'request_id plan',
  'expedited drug channel received_at decided_at outcome extended appeal',
  {
    plan: { kind: 'text', required: true, aliases: ['plan id'] },
    ...DECISION,
    urgency: { ...DECISION.urgency, required: true },
    received: { ...DECISION.received, required: true },
    extended: { kind: 'text', aliases: ['extension'] },
    appeal: { kind: 'text', aliases: ['appeal outcome', 'appeal result'] },
    drug: { kind: 'text', aliases: ['is drug', 'drug flag'] },
    channel: { kind: 'text', aliases: ['source', 'received by'] },
  },
  (row, cells, context: SheetContext) => {
    const decision = decisionIn(row, cells, context);
    const { outcome } = decision;
    const appeal = row.choice('appeal', { upheld: '', overturned: 'reversed', none: 'no,n/a,-' });
    row.refuse(
      appeal && appeal !== 'none' && outcome && outcome !== 'denied' && outcome !== 'partial',
      'outcome is the first decision, and only a denial can be appealed.',
    );
    return {
      ...decision,
      plan: planIn(row, context),
      drug: row.choice('drug', YES_OR_NO) === 'yes',
      channel: row.cell('channel', 'a short name', (name) => name.toLowerCase()) ?? null,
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
