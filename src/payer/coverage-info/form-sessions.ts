import { randomUUID } from 'node:crypto';
import { isUuid } from '../../fhir/uuid.js';
import type { Database, Write } from '../../platform/database.js';
import type { ClaimedAssertion, RequestedItem } from '../authorizations/request.js';
import type { StatedEnrollment } from '../members/coverages.js';

/**
 * What an adaptive form was served for. `coverage` is the caller's own reference, and `assertionId` the CRD
 * answer behind it.
 */
export type FormSession = Readonly<{
  memberId: string;
  form: string;
  coverage: string;
  enrollment?: StatedEnrollment;
  item: RequestedItem;
  assertionId?: string;
  /** Whether the member was found by name and birth date, as in CRD or PAS, and not by a card alone. */
  isIdentified?: boolean;
  /** The pended authorization that asked for the form. */
  pendedId?: string;
  /** What a request for authorization would need. It is absent where a PAS request asked for the form (spec-42). */
  requester?: Readonly<{ order: string; npis: readonly string[]; ids: readonly string[] }>;
}>;

/** The coverage determination that the plan gave for a completed form. */
export type FormDetermination = Omit<ClaimedAssertion, 'id'>;

export const SESSION_DAYS = 90;

export class FormSessions {
  constructor(private readonly db: Database) {}

  begin(clientId: string, session: FormSession, now: Date): Readonly<{ id: string; write: Write }> {
    const id = randomUUID();
    const row = { id, client_id: clientId, created_at: now, details: JSON.stringify(session) };
    return { id, write: this.db.insertInto('form_sessions').values(row) };
  }

  async find(
    id: string,
    clientId?: string,
  ): Promise<(FormSession & Readonly<{ determination: FormDetermination | null }>) | undefined> {
    const row = isUuid(id)
      ? await this.db
          .selectFrom('form_sessions')
          .select(['client_id', 'details', 'determination'])
          .where('id', '=', id)
          .executeTakeFirst()
      : undefined;
    return row && (clientId ?? row.client_id) === row.client_id
      ? { ...(row.details as FormSession), determination: row.determination as FormDetermination | null }
      : undefined;
  }

  /** The response as the last call left it, as JSON. Only the client that began the form gets it. */
  async savedResponse(
    id: string,
    clientId: string,
  ): Promise<Readonly<{ memberId: string; response: string }> | undefined> {
    if (!isUuid(id)) return undefined;
    const query = this.db.selectFrom('form_sessions').select(['details', 'response']);
    const row = await query.where('id', '=', id).where('client_id', '=', clientId).executeTakeFirst();
    if (!row?.response) return undefined;
    return { memberId: (row.details as FormSession).memberId, response: row.response };
  }

  /** Keeps the response as a call leaves it. A later completion's determination replaces an earlier one (spec-45). */
  save(id: string, response: string, determination?: FormDetermination): Write {
    const concluded = determination && { determination: JSON.stringify(determination) };
    return this.db
      .updateTable('form_sessions')
      .set({ response, ...concluded })
      .where('id', '=', id);
  }
}
