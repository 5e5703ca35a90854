// Open and approved authorizations that lost days of coverage to an import. Nothing is withdrawn: staff decide.

import type { Day, DaySpan } from '../../fhir/dates.js';
import { type Database, storable, type Write } from '../../platform/database.js';
import { firstUncovered } from '../members/coverages.js';
import type { Coverage } from '../members/member.js';
import type { Authorization, Item } from './authorization.js';

export type CoverageAlert = Readonly<{
  preAuthRef: string;
  memberId: string | null;
  status: string;
  uncoveredFrom: Day;
  raisedAt: Date;
}>;

function daysOf({ decision, requested }: Item, received: Day): DaySpan | undefined {
  if ('grant' in decision) return decision.grant;
  const start = requested.start ?? received;
  return decision.outcome === 'pended' ? { start, end: requested.end ?? start } : undefined;
}

function gapsIn({ items, receivedAt }: Authorization, coverages: readonly Coverage[]): (Day | undefined)[] {
  return items.map((item) => {
    const days = daysOf(item, receivedAt.slice(0, 10));
    return days && item.plan ? firstUncovered({ coverages }, item.plan, days) : undefined;
  });
}

export const isCovered = (authorization: Authorization, coverages: readonly Coverage[]): boolean =>
  !gapsIn(authorization, coverages).some(Boolean);

/** The first day that an authorization has lost. An ending that still lies ahead is not counted. */
export function firstDayLost(
  authorization: Authorization,
  before: readonly Coverage[],
  after: readonly Coverage[],
  today: Day,
): Day | undefined {
  const known = gapsIn(authorization, before);
  const lost = gapsIn(authorization, after).filter((day, index) => {
    const [earlier, plan = ''] = [known[index], authorization.items[index]?.plan];
    if (!day || (earlier && earlier <= day)) return false;
    return day <= today || firstUncovered({ coverages: after }, plan, { start: today, end: today });
  });
  return lost.sort()[0];
}

/** The oldest alerts first. With an id, only that authorization's. */
export function coverageAlerts(db: Database, count: number, id?: string): Promise<CoverageAlert[]> {
  return db
    .selectFrom('coverage_alerts')
    .innerJoin('authorizations', 'authorizations.id', 'authorization_id')
    .select([
      'id as preAuthRef',
      'member_id as memberId',
      'status',
      'uncovered_from as uncoveredFrom',
      'raised_at as raisedAt',
    ])
    .$if(id !== undefined, (query) => query.where('authorization_id', '=', storable(id ?? '')))
    .orderBy('raised_at')
    .orderBy('id')
    .limit(count)
    .execute();
}

export const dismissAlert = (db: Database, id: string): Write =>
  db.deleteFrom('coverage_alerts').where('authorization_id', '=', storable(id));
