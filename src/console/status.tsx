import type { VNode } from 'preact';
import { type Authorization, type Item, statusOf } from '../payer/authorizations/authorization.js';
import { dueOf, isExpedited } from '../payer/authorizations/clock.js';
import { codesIn, durationOf, STATUSES } from './labels.js';
import { usePage } from './page.js';
import { Badge } from './parts.js';

type Of = Readonly<{ of: Authorization }>;

const SOON_MS = 24 * 3_600_000;

export const serviceOf = ({ requested, decision }: Item): string =>
  requested.description ?? decision.basis.policy?.name ?? (codesIn(requested) || 'A service without a code');

export function Outcome({ is }: Readonly<{ is: keyof typeof STATUSES }>): VNode {
  const [label, tone] = STATUSES[is];
  return <Badge tone={tone}>{label}</Badge>;
}

/** What a case waits for, or how it ended. */
export function CaseStatus({ of }: Of): VNode {
  if (statusOf(of) !== 'pended') return <Outcome is={statusOf(of)} />;
  if (of.items.some(({ openAppeal }) => openAppeal)) return <Badge tone="warn">Under appeal</Badge>;
  const waiting = of.items.flatMap(({ decision, system }) =>
    decision.outcome === 'pended' ? [{ system, needs: decision.needs }] : [],
  );
  const [ready] = waiting
    .filter(({ needs }) => needs.length === 0)
    .sort((a, b) => Number(Boolean(a.system)) - Number(Boolean(b.system)));
  if (!ready) return <Badge tone="plain">Waiting for documents</Badge>;
  return ready.system ? (
    <Badge tone="plain">With {ready.system}</Badge>
  ) : (
    <Badge tone="info">Ready for review</Badge>
  );
}

export function TimeLeft({ of }: Of): VNode {
  const left = Date.parse(dueOf(of)) - usePage().now.getTime();
  const isWaiting = statusOf(of) === 'pended';
  return (
    <span class="marks">
      {isWaiting &&
        (left < 0 ? (
          <Badge tone="bad">Overdue {durationOf(left)}</Badge>
        ) : (
          <span class={left < SOON_MS ? 'left soon' : 'left'}>{durationOf(left)}</span>
        ))}
      {isExpedited(of) && <Badge tone="warn">Expedited</Badge>}
    </span>
  );
}
