import type { RowReader } from '../../platform/table/row-reader.js';
import { findPlan } from '../policies/read-policy.js';
import type { CodeRange } from '../policies/service-codes.js';

/** The settings from `payer.yaml` that a row of an imported CSV is checked against. */
export type SheetContext = Readonly<{
  plans: readonly string[];
  timeZone: string;
  hasRoster: boolean;
  drugs: readonly CodeRange[];
}>;

/** The plan that a row names, or '' when it names none. */
export function planIn(row: Pick<RowReader<'plan'>, 'cell'>, context: SheetContext): string {
  return (
    row.cell('plan', `a plan in payer.yaml, which has ${context.plans.join(', ')}`, (written) =>
      findPlan(written, context),
    ) ?? ''
  );
}
