import { sql } from 'kysely';
import type { Day } from '../../fhir/dates.js';
import { isUuid } from '../../fhir/uuid.js';
import type { Write } from '../../platform/database.js';
import { inserter } from '../../platform/rows.js';
import type { Database } from '../../platform/tables.js';
import type { RequestedItem } from '../authorizations/request.js';
import type { Determination } from './form-sessions.js';
import type { Guidance } from './guidance.js';

/** The answer for one of the things that an order may be billed as. */
export type Said = Pick<Guidance, 'covered' | 'authorization' | 'text' | 'plan' | 'expires'> &
  Readonly<{ item: RequestedItem; questionnaire?: string; policyHash?: string }>;

/** What an EHR was told about one order. The references are the EHR's own. */
export type Given = Readonly<{
  id: string;
  clientId: string;
  memberId?: string;
  day: Day;
  release: string;
  patient: string;
  coverage: string;
  order: string;
  said: readonly Said[];
  determination?: Determination;
}>;

const insertGuidance = inserter('guidance', {
  id: 'uuid',
  client_id: 'text',
  member_id: 'text',
  given_at: 'timestamptz',
  details: 'json',
});

/** Keeps what was asserted, so that DTR and PAS can take an assertion's id and trust none of its echo. */
export class GivenGuidance {
  constructor(private readonly db: Database) {}

  keep(all: readonly Given[], at: Date): Write[] {
    const rows = all.map(({ id, clientId, memberId, ...details }) => ({
      id,
      client_id: clientId,
      member_id: memberId,
      given_at: at,
      details: JSON.stringify(details),
    }));
    return rows.length ? [insertGuidance(rows)] : [];
  }

  async find(ids: readonly string[]): Promise<Given[]> {
    const wanted = ids.filter(isUuid);
    const rows = wanted.length
      ? await this.db
          .selectFrom('guidance')
          .selectAll()
          .where(sql<boolean>`id = any(${wanted}::uuid[])`)
          .execute()
      : [];
    return rows.map(({ id, client_id, member_id, details, determination }) => ({
      ...(details as Given),
      id,
      clientId: client_id,
      memberId: member_id ?? undefined,
      determination: (determination as Determination | null) ?? undefined,
    }));
  }

  conclude(id: string, determination: Determination): Write {
    return this.db
      .updateTable('guidance')
      .set({ determination: JSON.stringify(determination) })
      .where('id', '=', id);
  }
}
