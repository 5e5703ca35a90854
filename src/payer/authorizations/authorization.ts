import { randomBytes } from 'node:crypto';
import type { Day } from '../../fhir/dates.js';
import type { Touched } from '../access/audit.js';
import type { CriterionResult } from '../policies/criteria.js';
import type { Party, RequestedItem } from './request.js';

export type ReasonKind =
  'not-covered' | 'not-eligible' | 'plan-limit' | 'not-required' | 'information-needed' | 'review';

export type Reason = Readonly<{ kind: ReasonKind; text: string }>;

/** What an approval allows. It always ends (42 CFR 422.122(b)). */
export type Grant = Readonly<{ issued: Day; start: Day; end: Day; quantity?: number }>;

export type Need =
  | Readonly<{ kind: 'document'; loinc: string; name: string }>
  | Readonly<{ kind: 'form'; questionnaire: string }>;

/** How a decision came about. */
export type Basis = Readonly<{
  policy?: Readonly<{ name: string; source: string; hash: string }>;
  criteria?: readonly CriterionResult[];
}>;

export type Decision = Readonly<{ basis: Basis }> &
  (
    | Readonly<{ outcome: 'approved'; grant: Grant }>
    | Readonly<{ outcome: 'modified'; grant: Grant; reason: Reason }>
    | Readonly<{ outcome: 'denied' | 'not-required'; reason: Reason }>
    | Readonly<{ outcome: 'pended'; reason: Reason; needs: readonly Need[] }>
    | Readonly<{ outcome: 'cancelled' }>
  );

export type Item = Readonly<{ requested: RequestedItem; plan?: string; decision: Decision }>;

/** Why a request was not taken up at all. This is no denial: the provider may correct it and send it again. */
export type Rejection = Readonly<{
  kind: 'wrong-insurer' | 'unknown-member' | 'ambiguous-member' | 'not-eligible';
  text: string;
}>;

export type Authorization = Readonly<{
  /** The `preAuthRef`. */
  id: string;
  version: number;
  clientId: string;
  receivedAt: string;
  changedAt: string;
  memberId?: string;
  provider: Party;
  urgent: boolean;
  items: readonly Item[];
  rejection?: Rejection;
}>;

export const STATUSES = [
  'pended',
  'approved',
  'partial',
  'denied',
  'not-required',
  'cancelled',
  'rejected',
] as const;
export type Status = (typeof STATUSES)[number];

export function statusOf({ items, rejection }: Authorization): Status {
  if (rejection) return 'rejected';
  const has = (outcome: Decision['outcome']): boolean =>
    items.some(({ decision }) => decision.outcome === outcome);
  if (has('pended')) return 'pended';
  if (has('modified') || (has('denied') && (has('approved') || has('not-required')))) return 'partial';
  if (has('denied')) return 'denied';
  if (has('approved')) return 'approved';
  return has('not-required') ? 'not-required' : 'cancelled';
}

export function touching({ id, memberId }: Authorization): Touched {
  return { memberId, entity: `ClaimResponse/${id}` };
}

/** An item's authorization number once it is approved, and its reference number until then. */
export function itemNumber(id: string, sequence: number): string {
  return `${id}-${sequence}`;
}

/** Crockford's base 32, which survives being read over the telephone. */
const ALPHABET = '0123456789ABCDEFGHJKMNPQRSTVWXYZ';

export function newAuthorizationId(): string {
  return `PA${[...randomBytes(14)].map((byte) => ALPHABET[byte % 32]).join('')}`;
}
