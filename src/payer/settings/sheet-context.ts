import type { RowReader } from '../../platform/table/row-reader.js';
import { findPlan } from '../policies/read-policy.js';

/** What a row may refer to in `payer.yaml`. */
export type SheetContext = Readonly<{ plans: readonly string[]; timeZone: string; hasRoster: boolean }>;

/** Empty when the row names no plan. */
export function planIn(row: Pick<RowReader<'plan'>, 'cell'>, context: SheetContext): string {
  return (
    row.cell('plan', `a plan in payer.yaml, which has ${context.plans.join(', ')}`, (written) =>
      findPlan(written, context),
    ) ?? ''
  );
}
