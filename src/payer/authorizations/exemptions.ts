// The list of providers who need no authorization for some services, such as by a state's gold card law.

import { sheetOf } from '../../platform/table/row-reader.js';
import { LIKE_PLAN, npiIn, PERIOD, PLAN, periodIn, SERVICE, serviceIn } from '../settings/sheet-columns.js';
import { planIn, type SheetContext } from '../settings/sheet-context.js';

export const EXEMPTIONS = sheetOf(
  'exemptions',
  'npi family code_from code_to plan start_date',
  'end_date reason',
  {
    npi: {
      kind: 'id',
      required: true,
      aliases: ['provider', 'provider npi', 'provider id', 'physician npi', 'ordering npi'],
    },
    ...SERVICE,
    plan: PLAN,
    ...PERIOD,
    reason: { kind: 'text', aliases: ['exemption reason', 'basis'] },
  },
  (row, cells, context: SheetContext) => {
    const { family = '', from = '', to = '' } = serviceIn(row)?.range ?? {};
    row.refuse((cells.reason?.length ?? 0) > 500, 'reason is longer than 500 characters.');
    return {
      npi: npiIn(row) ?? '',
      family,
      code_from: from,
      code_to: to,
      plan: planIn(row, context),
      ...periodIn(cells, row),
      reason: cells.reason ?? null,
    };
  },
  {
    significant: [
      LIKE_PLAN,
      // An exemption whose end is passed over would hold for ever.
      {
        like: /thr(u|ough)|until|expir|term|valid|(^|[\W_])(ends?|to)([\W_]|$)|end[\W_]*d/i,
        names: ['effective_to'],
      },
      { like: /start|begin|from|since|effective|granted|year/i, names: ['effective_from'] },
      { like: /status|active|revok|rescind/i, names: ['effective_to'], always: true },
      { like: /line[\W_]*of[\W_]*business|^lob$/i, names: ['plan'] },
    ],
  },
);
