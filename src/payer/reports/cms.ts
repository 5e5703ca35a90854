// The prior authorization figures that a plan must publish each year (42 CFR 422.122(c)).

import { type Day, momentIn } from '../../fhir/dates.js';
import type { Database } from '../../platform/database.js';
import { addTo } from '../../platform/maps.js';
import { allVersionsIn } from '../authorizations/versions.js';
import { isDrugRange } from '../policies/drugs.js';
import type { PolicyBook } from '../policies/policy-book.js';
import { describeRange } from '../policies/service-codes.js';
import type { Settings } from '../settings/settings.js';
import { type Determination, determinationsIn } from './determinations.js';
import { type Figures, figuresOf } from './figures.js';
import { outsideDecisions } from './outside.js';

export type Service = Readonly<{
  name: string;
  codes: readonly string[];
  plans?: readonly string[];
  from?: Day;
  to?: Day;
}>;

export type Group = Figures & Readonly<{ id: string; name: string; plans: readonly string[] }>;

export type CmsReport = Readonly<{
  payer: string;
  year: number;
  timeZone: string;
  madeAt: string;
  method: readonly string[];
  groups: readonly Group[];
  services: readonly Service[];
}>;

/** The counting choices that the CMS rule leaves open, which are published with the figures. */
const METHOD = [
  'A request is counted once, however many items it has, in the year in which it was decided. An update that asks for more after a decision is another request.',
  'Requests for drugs are left out, as are drugs within other requests. So are requests that were withdrawn, needed no authorization, or could not be taken up.',
  'A request is counted as it was first decided. One that was approved only in part counts as denied, and is also shown on its own.',
  'An appeal counts with the request that it was against, whenever it was heard. A request is approved after appeal if any denial in it was overturned.',
  'A request that was upgraded counts as expedited. Time runs from receipt to the last decision in the request, through weekends, holidays and waits for documents.',
  'Requests by fax, portal and phone are included, as far as the plan has recorded them.',
];

const NO_PLAN = '';

type Plan = Readonly<{ settings: Settings; policies: PolicyBook }>;

function servicesIn(year: number, { policies, settings }: Plan): Service[] {
  return policies.policies
    .filter(
      ({ stance, from = '', to = '9999' }) =>
        stance === 'authorization' && from <= `${year}-12-31` && to >= `${year}-01-01`,
    )
    .map(({ name, services, unlisted, plans, from, to }) => ({
      name,
      codes: unlisted
        ? ['Any code that no other policy names']
        : services.filter((range) => !isDrugRange(range, settings.reports.drugs)).map(describeRange),
      plans,
      from,
      to,
    }))
    .filter(({ codes }) => codes.length > 0)
    .sort((a, b) => a.name.localeCompare(b.name, 'en'));
}

/** A year's public figures, for each contract, and for each plan that is in none. */
export async function cmsReport(db: Database, plan: Plan, year: number, now: Date): Promise<CmsReport> {
  const { name: payer, time_zone: timeZone, plans, reports } = plan.settings;
  const [from, until] = [momentIn(timeZone, `${year}-01-01`), momentIn(timeZone, `${year + 1}-01-01`)];
  const groupOf = (id = NO_PLAN): string => plans[id]?.contract ?? id;
  const groups = new Map(Object.keys(plans).map((id): [string, Determination[]] => [groupOf(id), []]));
  const add = (each: Determination): void => {
    if (each.decidedAt >= from && each.decidedAt < until) addTo(groups, groupOf(each.plan), each);
  };
  for await (const versions of allVersionsIn(db, { from, until }))
    determinationsIn(versions, reports.drugs).forEach(add);
  for await (const each of outsideDecisions(db, from, until)) add(each);
  return {
    payer,
    year,
    timeZone,
    madeAt: now.toISOString(),
    method: METHOD,
    groups: [...groups].map(([id, all]) => ({
      id,
      name:
        id === NO_PLAN
          ? 'Requests without a known plan'
          : (plans[id]?.name ??
            (Object.values(plans).some(({ contract }) => contract === id) ? `Contract ${id}` : id)),
      plans: Object.keys(plans).filter((each) => groupOf(each) === id),
      ...figuresOf(all),
    })),
    services: servicesIn(year, plan),
  };
}
