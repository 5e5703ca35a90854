import { sql } from 'kysely';
import type { Day } from '../../fhir/dates.js';
import { isUuid } from '../../fhir/uuid.js';
import type { Database, Write } from '../../platform/database.js';
import { inserter } from '../../platform/rows.js';
import type { RequestedItem } from '../authorizations/request.js';
import type { CoverageInfo } from './coverage-info.js';
import type { FormDetermination } from './form-sessions.js';

/** The answer for one of the things that an order may be billed as. */
export type AssertedCoverage = Pick<CoverageInfo, 'covered' | 'authorization' | 'text' | 'plan' | 'expires'> &
  Readonly<{ item: RequestedItem; questionnaire?: string; policyHash?: string }>;

/** What an EHR was told about one order. The references are the EHR's own. */
export type CoverageAssertion = Readonly<{
  id: string;
  clientId: string;
  memberId?: string;
  day: Day;
  release: string;
  patient: string;
  coverage: string;
  order: string;
  said: readonly AssertedCoverage[];
  determination?: FormDetermination;
}>;

const insertAssertions = inserter('guidance', {
  id: 'uuid',
  client_id: 'text',
  member_id: 'text',
  given_at: 'timestamptz',
  details: 'json',
});

/**
 * Stores CRD's assertions, so that DTR and PAS look one up by its id and never trust the copy that a client
 * sends back.
 */
export class CoverageAssertions {
  constructor(private readonly db: Database) {}

  keep(all: readonly CoverageAssertion[], at: Date): Write[] {
    const rows = all.map(({ id, clientId, memberId, ...details }) => ({
      id,
      client_id: clientId,
      member_id: memberId,
      given_at: at,
      details: JSON.stringify(details),
    }));
    return rows.length ? [insertAssertions(rows)] : [];
  }

  async find(ids: readonly string[]): Promise<CoverageAssertion[]> {
    const wanted = ids.filter(isUuid);
    if (wanted.length === 0) return [];
    const rows = await this.db
      .selectFrom('guidance')
      .selectAll()
      .where(sql<boolean>`id = any(${wanted}::uuid[])`)
      .execute();
    return rows.map(({ id, client_id, member_id, details, determination }) => ({
      ...(details as CoverageAssertion),
      id,
      clientId: client_id,
      memberId: member_id ?? undefined,
      determination: (determination as FormDetermination | null) ?? undefined,
    }));
  }

  conclude(id: string, determination: FormDetermination): Write {
    return this.db
      .updateTable('guidance')
      .set({ determination: JSON.stringify(determination) })
      .where('id', '=', id);
  }
}
