import { type Authorization, statusOf } from './authorization.js';
import { dueOf, isOverdue } from './clock.js';

/** An authorization as the admin API and the webhook show it. A delegated system sees its own items only. */
export function summarize(
  authorization: Authorization,
  now: Date,
  systems: readonly string[] | 'any' = 'any',
): object {
  const { id, items, asks, tags, clock, ...rest } = authorization;
  const shown = items.filter(
    ({ system }) => systems === 'any' || (system !== undefined && systems.includes(system)),
  );
  const sequences = new Set(shown.map(({ requested }) => requested.sequence));
  return {
    preAuthRef: id,
    status: statusOf(authorization),
    ...rest,
    dueAt: dueOf(authorization),
    overdue: isOverdue(authorization, now),
    clock,
    items: shown.map(({ requested: { sequence, ...requested }, decision, ...more }) => ({
      sequence,
      ...decision,
      ...more,
      requested,
    })),
    asks: asks.filter(({ sequence }) => sequences.has(sequence)),
  };
}
