// Makes an authorization from a decision that was made elsewhere: by fax, in a portal, by a vendor or by a former payer.

import { createHash } from 'node:crypto';
import { type Day, dayIn } from '../../fhir/dates.js';
import type { Identity } from '../members/identity.js';
import {
  type Authorization,
  type Decision,
  type Item,
  isUndecided,
  NEEDS_NO_AUTHORIZATION,
  newAuthorizationId,
} from './authorization.js';
import type { AuthorizationRequest, Party, RequestedItem } from './request.js';

/** One row of an import, which is one item. The fields of the request are the same in all its rows. */
export type ImportedRow = Readonly<{
  request_id: string;
  source: string;
  former_payer: boolean;
  member_id: string;
  plan: string;
  npi: string | null;
  provider_name: string | null;
  expedited: boolean;
  received_at: string | null;
  decided_at: string;
  system: string;
  code: string;
  outcome: 'approved' | 'partial' | 'denied' | 'withdrawn' | 'not-required';
  /** Empty if the row has none. */
  start_date: Day;
  end_date: Day | null;
  quantity: number | null;
  requested_quantity: number | null;
  unit: string | null;
  diagnoses: string | null;
  reason: string | null;
  reviewer: string | null;
}>;

export type ImportedRequest = readonly [ImportedRow, ...ImportedRow[]];

/** The client that imported authorizations are recorded under. No registered client can have this id. */
const IMPORTER = 'import';

const NO_PARTY: Party = { npis: [], principals: [], tins: [], otherIds: [] };

/** The same request from the same source always has the same id, so a file can be imported again. */
export const importedId = ({ source, request_id }: Pick<ImportedRow, 'source' | 'request_id'>): string =>
  newAuthorizationId(
    createHash('sha256')
      .update(JSON.stringify([source.toLowerCase(), request_id]))
      .digest(),
  );

function decisionOf(row: ImportedRow, timeZone: string): Decision {
  const { outcome, source, start_date: start, end_date: end, quantity } = row;
  const decided = dayIn(timeZone, new Date(row.decided_at));
  const basis = { reviewer: { name: row.reviewer ?? source }, reference: row.request_id, decided };
  if (outcome === 'withdrawn') return { outcome: 'cancelled', basis };
  if (outcome === 'not-required')
    return { outcome, basis, reason: { kind: outcome, text: row.reason ?? NEEDS_NO_AUTHORIZATION } };
  const reason = {
    kind: 'not-necessary',
    text: row.reason ?? 'The reason is in the notice that was sent with this decision.',
  } as const;
  if (outcome === 'denied' || !end) return { outcome: 'denied', basis, reason };
  const grant = { issued: decided, start, end, quantity: quantity ?? undefined };
  return outcome === 'partial' ? { outcome: 'modified', basis, grant, reason } : { outcome, basis, grant };
}

function requestedOf(row: ImportedRow, sequence: number): RequestedItem {
  const { system, code, unit } = row;
  return {
    sequence,
    kind: 'service',
    services: [[{ system, code }]],
    start: row.start_date || undefined,
    end: row.end_date ?? undefined,
    quantity: row.requested_quantity ?? row.quantity ?? undefined,
    diagnoses: row.diagnoses?.split(' ') ?? [],
    particulars: unit ? { unit } : undefined,
    concerns: [],
    cancelled: false,
  };
}

/** Whether staff or the provider have acted on an item since it was imported. No later import undoes that. */
const isChangedHere = ({ appeals, openAppeal, corrections, changedIn }: Item): boolean =>
  (appeals ?? openAppeal ?? corrections ?? changedIn) !== undefined;

/**
 * The authorization for these rows, and the request that stands behind it.
 *
 * @param before what an earlier import made of the same request. Its items keep their numbers.
 */
export function fromImport(
  rows: ImportedRequest,
  patient: Identity,
  before: Authorization | undefined,
  { timeZone, now }: Readonly<{ timeZone: string; now: Date }>,
): Readonly<{ authorization: Authorization; request: AuthorizationRequest }> {
  const [first] = rows;
  const { request_id: reference, source, npi, expedited: urgent } = first;
  const left = [...(before?.items ?? [])];
  let last = Math.max(0, ...left.map(({ requested }) => requested.sequence));
  const asked: RequestedItem[] = [];
  const stated = rows.map((row): Item => {
    const index = left.findIndex(({ requested }) => requested.services[0]?.[0]?.code === row.code);
    const [earlier] = index < 0 ? [] : left.splice(index, 1);
    const requested = requestedOf(row, earlier?.requested.sequence ?? ++last);
    asked.push(requested);
    if (earlier && isChangedHere(earlier)) return earlier;
    return { requested, plan: row.plan, decision: decisionOf(row, timeZone) };
  });
  const dropped = left.map(
    (item): Item => (isChangedHere(item) ? item : { ...item, decision: { outcome: 'cancelled', basis: {} } }),
  );
  const items = [...stated, ...dropped].sort((a, b) => a.requested.sequence - b.requested.sequence);
  const npis = npi ? [npi] : [];
  const provider = { ...NO_PARTY, name: first.provider_name ?? undefined, npis, principals: npis };
  const tags = { urls: [], identifiers: [], numbers: [reference], senders: [], involved: [] };
  const common = { patient, provider, tags, urgent, claimType: 'professional' };
  const decidedAt = new Date(
    rows.map(({ decided_at }) => Date.parse(decided_at)).reduce((a, b) => Math.max(a, b)),
  ).toISOString();
  const receivedAt = before?.receivedAt ?? new Date(first.received_at ?? first.decided_at).toISOString();
  const digest = createHash('sha256')
    .update(
      rows
        .map((row) => JSON.stringify(row))
        .sort()
        .join(),
    )
    .digest('base64url');
  return {
    request: {
      ...common,
      insurer: NO_PARTY,
      items: asked,
      evidence: { forms: [], documentation: [] },
      cancelsAll: false,
    },
    authorization: {
      ...common,
      id: importedId(first),
      version: (before?.version ?? 0) + 1,
      cause: 'imported',
      clientId: IMPORTER,
      receivedAt,
      changedAt: now.toISOString(),
      memberId: first.member_id,
      tags: before?.tags ?? tags,
      clock:
        before && isUndecided({ items })
          ? before.clock
          : { startedAt: receivedAt, dueAt: decidedAt, stoppedAt: decidedAt, extensions: [] },
      items,
      asks: before?.asks ?? [],
      seen: before?.seen ?? [],
      imported: { reference, source, formerPayer: first.former_payer, digest },
    },
  };
}
