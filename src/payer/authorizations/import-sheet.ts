// The file of authorizations that were decided elsewhere: its columns, and what makes a row wrong.

import type pg from 'pg';
import { DAY_MS } from '../../fhir/dates.js';
import { PLAIN_DIAGNOSIS, plainDiagnosis, present } from '../../fhir/elements.js';
import { keyOf } from '../../platform/table/column-names.js';
import { type RowReader, sheetOf } from '../../platform/table/row-reader.js';
import { END_DATE } from '../../platform/table/significant-columns.js';
import { normalId } from '../members/member.js';
import { COLUMNS as ROSTER } from '../members/roster-columns.js';
import { codeOfKind } from '../policies/service-codes.js';
import { DECISION, decisionIn } from '../settings/decision-columns.js';
import { npiIn, PLAN, SERVICE, serviceIn } from '../settings/sheet-columns.js';
import { planIn, type SheetContext } from '../settings/sheet-context.js';
import { importedId } from './imported.js';
import { storeImported } from './store-imported.js';

const COLUMNS = {
  ...DECISION,
  member_id: {
    kind: 'id',
    required: true,
    aliases: ROSTER.member_id.aliases.filter((name) => keyOf(name) !== 'id'),
  },
  plan: { ...PLAN, required: true },
  ...SERVICE,
  start: {
    kind: 'date',
    aliases: [
      'from',
      'start date',
      'service start',
      'service start date',
      'service from',
      'auth start',
      'auth start date',
      'effective from',
      'effective date',
    ],
  },
  end: {
    kind: 'date',
    aliases: [
      'to',
      'through',
      'end date',
      'service end',
      'service end date',
      'service to',
      'auth end',
      'auth end date',
      'effective to',
      'expiration date',
    ],
  },
  quantity: {
    kind: 'text',
    aliases: ['units', 'qty', 'approved units', 'units approved', 'approved quantity', 'quantity approved'],
  },
  requested_quantity: { kind: 'text', aliases: ['requested units', 'units requested', 'quantity requested'] },
  unit: { kind: 'text', aliases: ['unit type', 'unit of measure'] },
  diagnoses: { kind: 'text', aliases: ['diagnosis', 'diagnosis code', 'diagnosis codes', 'icd10', 'dx'] },
  npi: { kind: 'id', aliases: ['provider npi', 'requesting npi', 'requesting provider npi'] },
  provider_name: { kind: 'text', aliases: ['provider', 'requesting provider'] },
  source: { kind: 'text', aliases: ['channel', 'vendor', 'received by'] },
  former_payer: { kind: 'text', aliases: ['prior payer', 'previous payer', 'former plan'] },
  reason: { kind: 'text', aliases: ['denial reason'] },
  reviewer: { kind: 'text', aliases: ['decided by', 'reviewed by'] },
} as const;

type Name = keyof typeof COLUMNS;

/** The source of a row that names none. */
const ELSEWHERE = 'another channel';

/** The source of a row whose `former_payer` only says yes. */
const A_FORMER_PAYER = 'A former payer';

/** Who decided. `former_payer` is that payer's name, or yes or no. */
function originOf({
  source,
  former_payer: former = '',
}: Partial<Record<Name, string>>): Readonly<{ source: string; former_payer: boolean }> {
  if (/^(|no?|false|0|n\/a|none|-)$/i.test(former))
    return {
      source: source ?? ELSEWHERE,
      former_payer: /^(former|prior|previous)[ _-]payer$/i.test(source ?? ''),
    };
  return {
    source: /^(y(es)?|true|1|x)$/i.test(former) ? (source ?? A_FORMER_PAYER) : former,
    former_payer: true,
  };
}

const STAGED = `request_id text, source text, former_payer boolean, member_id text collate "C", plan text, npi text,
  provider_name text, expedited boolean, received_at text, decided_at text, system text, code text, outcome text,
  start_date text, end_date text, quantity float8, requested_quantity float8, unit text, diagnoses text, reason text, reviewer text`;

const OF_A_REQUEST = 'member_id, plan, npi, former_payer';
const KEY = ['source', 'request_id', 'system', 'code', 'start_date'];
const MOST_ITEMS = 999;

function readRow(row: RowReader<Name>, cells: Partial<Record<Name, string>>, context: SheetContext) {
  const decision = decisionIn(row, cells, context);
  const service = serviceIn(row);
  const text = (name: Name): string | null => row.cell(name, 'a short text', (written) => written) ?? null;
  const [quantity, requested] = (['quantity', 'requested_quantity'] as const).map((name) =>
    row.cell(name, 'a number', (written) =>
      /^(\d{1,9}|\d{1,3}(,\d{3})+)(\.\d+)?$/.test(written) ? Number(written.replaceAll(',', '')) : undefined,
    ),
  );
  const diagnoses = row.cell('diagnoses', 'a list of ICD-10-CM codes', (written) => {
    const codes = present(written.split(/[\s,;|]+/)).map(plainDiagnosis);
    return codes.every((code) => PLAIN_DIAGNOSIS.test(code)) ? codes.join(' ') : undefined;
  });
  const isGranted = decision.outcome === 'approved' || decision.outcome === 'partial';
  const { start = '', end = '', reason = null } = cells;
  const origin = originOf(cells);
  row.refuse(
    service && service.range.from !== service.range.to,
    'code is a range. Give each code a row of its own.',
  );
  row.refuse(isGranted && !(start && end), 'An approval needs a start and an end.');
  row.refuse(end && (!start || end < start), start ? 'end is before start.' : 'end needs a start.');
  row.refuse(isGranted && quantity === 0, 'An approval needs a quantity above zero, or none.');
  row.refuse(
    quantity && requested && decision.outcome === 'partial' && quantity > requested,
    'quantity is more than requested_quantity.',
  );
  row.refuse(
    Date.parse(decision.decided_at) > Date.now() + 366 * DAY_MS,
    'decided is more than a year from now.',
  );
  row.refuse(origin.source.length > 100, 'The name of the source is longer than 100 characters.');
  row.refuse((reason?.length ?? 0) > 4000, 'reason is longer than 4,000 characters.');
  return {
    ...decision,
    ...origin,
    ...codeOfKind(service?.kind ?? 'cpt', service?.range.from ?? ''),
    outcome:
      decision.outcome === 'approved' && quantity && quantity < (requested ?? 0)
        ? 'partial'
        : decision.outcome,
    member_id: row.cell('member_id', 'a member id', normalId) ?? '',
    plan: planIn(row, context),
    npi: npiIn(row) ?? null,
    provider_name: text('provider_name'),
    start_date: start,
    end_date: end || null,
    quantity: quantity || null,
    requested_quantity: requested || null,
    unit: text('unit'),
    diagnoses: diagnoses || null,
    reason,
    reviewer: text('reviewer'),
  };
}

/** Rejects what only the whole file or the database shows to be wrong. A request is taken whole or not at all. */
async function check(client: pg.ClientBase, { hasRoster }: SheetContext): Promise<void> {
  const reject = (reason: string, where: string) =>
    client.query(`update incoming i set rejection = $1 where rejection is null and ${where}`, [reason]);
  const requests = (having: string): string =>
    `record in (select record from incoming where rejection is null group by 1 having ${having})`;
  if (hasRoster)
    await reject(
      'The roster has no member with this id.',
      'not exists (select from members m where m.member_id = i.member_id)',
    );
  if (hasRoster)
    await reject(
      'The roster shows no coverage of this member under this plan.',
      'not exists (select from coverages c where c.member_id = i.member_id and c.plan = i.plan)',
    );
  await reject(
    'The rows of this request differ in member, plan, provider or source.',
    requests(`count(distinct row(${OF_A_REQUEST})) > 1`),
  );
  await reject(`A request can have at most ${MOST_ITEMS} rows.`, requests(`count(*) > ${MOST_ITEMS}`));
  await reject(
    'This request was imported for another member. Void that authorization, and give this one another request_id.',
    'exists (select from authorizations a where a.id = i.record and a.member_id <> i.member_id)',
  );
}

export const AUTHORIZATIONS = sheetOf(
  'authorizations',
  KEY.join(' '),
  [...STAGED.matchAll(/(?:^|,)\s*(\w+)/g)]
    .map(([, name]) => name)
    .filter((name) => !KEY.includes(name ?? ''))
    .join(' '),
  COLUMNS,
  readRow,
  {
    records: {
      columns: STAGED,
      idOf: (cells) => cells.request_id && importedId({ request_id: cells.request_id, ...originOf(cells) }),
      check,
      store: storeImported,
    },
    significant: [
      { like: /unit|q(uanti)?ty|visits/i, names: ['quantity'] },
      { like: /(start|begin|from|eff\w*)[\W_]*(date|dt)/i, names: ['start'] },
      { like: END_DATE, names: ['end'] },
      { like: /npi/i, names: ['npi'] },
      { like: /pay[eo]r|carrier|insurer/i, names: ['former_payer'] },
    ],
  },
);
