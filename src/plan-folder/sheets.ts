import type pg from 'pg';
import type { AuditTrail } from '../payer/access/audit.js';
import { EXEMPTIONS } from '../payer/authorizations/exemptions.js';
import { AUTHORIZATIONS } from '../payer/authorizations/import-sheet.js';
import { PRICE_SHEETS } from '../payer/estimates/sheets.js';
import { DECISIONS } from '../payer/reports/outside.js';
import type { Settings } from '../payer/settings/settings.js';
import type { SheetContext } from '../payer/settings/sheet-context.js';
import { databaseOver } from '../platform/database.js';
import {
  importTable,
  type Sheet,
  type TableImport,
  type TableTally,
} from '../platform/table/import-table.js';

export type PlanSheet = Readonly<{ sheet: Sheet<string, SheetContext>; about: string; scope: string }>;

/**
 * The tables that a plan loads from CSV, beside its roster. Each name is that of a route and a command, and of a file
 * in the plan folder unless its rows make records.
 */
export const SHEETS: Readonly<Record<string, PlanSheet>> = {
  fees: { sheet: PRICE_SHEETS.fees, about: 'the fee schedule', scope: 'system/InsurancePlan.u' },
  network: {
    sheet: PRICE_SHEETS.network,
    about: 'the providers in the network',
    scope: 'system/InsurancePlan.u',
  },
  accumulators: {
    sheet: PRICE_SHEETS.accumulators,
    about: 'what members have paid toward their limits',
    scope: 'system/Coverage.u',
  },
  decisions: {
    sheet: DECISIONS,
    about: 'decisions made by fax, portal or phone',
    scope: 'system/ClaimResponse.c',
  },
  exemptions: {
    sheet: EXEMPTIONS,
    about: 'the providers who are exempt from authorization',
    scope: 'system/InsurancePlan.u',
  },
  authorizations: {
    sheet: AUTHORIZATIONS,
    about: 'authorizations that were decided elsewhere',
    scope: 'system/ClaimResponse.c',
  },
};

export function importSheet(
  pool: pg.Pool,
  file: string,
  sheet: PlanSheet['sheet'],
  settings: Pick<Settings, 'plans' | 'time_zone'> &
    Partial<Pick<Settings, 'reports'>> &
    Readonly<{ member_source?: unknown }>,
  options: TableImport,
  trail?: AuditTrail,
): Promise<TableTally> {
  const { plans, time_zone, member_source, reports } = settings;
  const context = {
    plans: Object.keys(plans),
    timeZone: time_zone,
    hasRoster: !member_source,
    drugs: reports?.drugs ?? [],
  };
  return importTable(pool, file, sheet, context, {
    ...options,
    async beforeCommit(client, { created, updated, removed, rejectedCount }) {
      trail?.note({
        detail: `imported: ${created} created, ${updated} updated, ${removed} removed, ${rejectedCount} rejected`,
      });
      await trail?.commit([], databaseOver(client));
    },
  });
}
