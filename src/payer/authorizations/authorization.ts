// Prior authorizations: how a request is decided, updated, reviewed, stored and searched. Every change makes
// a new version.

import { randomBytes } from 'node:crypto';
import type { Day } from '../../fhir/dates.js';
import type { AuditEntity } from '../access/audit.js';
import type { Identity } from '../members/identity.js';
import type { CriterionResult } from '../policies/criteria.js';
import type { DocumentType } from '../policies/policy.js';
import type { Code } from '../policies/service-codes.js';
import type { Party, RequestedItem, Tags } from './request.js';

export type ReasonKind =
  | 'not-covered'
  | 'not-eligible'
  | 'not-necessary'
  | 'plan-limit'
  | 'not-required'
  | 'information-needed'
  | 'review';

/** `code` is an X12 886 code that a reviewer chose in place of the one for `kind`. */
export type Reason = Readonly<{ kind: ReasonKind; text: string; code?: string }>;

/**
 * What an approval allows. It always has an end (42 CFR 422.122(b)). `service` is set when it differs from
 * the request.
 */
export type Grant = Readonly<{ issued: Day; start: Day; end: Day; quantity?: number; service?: Code }>;

/** Something that the provider must send. With `signed`, it counts only under a verified digital signature. */
export type Need = Readonly<{ signed?: boolean }> &
  ((DocumentType & Readonly<{ kind: 'document' }>) | Readonly<{ kind: 'form'; questionnaire: string }>);

/** `staffId` is set for someone who was signed in to the console. */
export type Reviewer = Readonly<{ name: string; npi?: string; specialty?: string; staffId?: string }>;

/** How a decision came about. */
export type Basis = Readonly<{
  policy?: Readonly<{ name: string; source: string; hash: string }>;
  criteria?: readonly CriterionResult[];
  /** The document types and the questionnaire that the policy requires. */
  restsOn?: readonly string[];
  /** Absent when a rule decided. */
  reviewer?: Reviewer;
  /** What the reviewer's own system calls the decision. */
  reference?: string;
}>;

export type Decision = Readonly<{ basis: Basis }> &
  (
    | Readonly<{ outcome: 'approved'; grant: Grant }>
    | Readonly<{ outcome: 'modified'; grant: Grant; reason: Reason }>
    | Readonly<{ outcome: 'denied' | 'not-required'; reason: Reason }>
    | Readonly<{ outcome: 'pended'; reason: Reason; needs: readonly Need[] }>
    | Readonly<{ outcome: 'cancelled' }>
  );

/** An appeal keeps the decision that it was against, since the yearly CMS figures count that as it was first made. */
export type Appeal = Readonly<{
  outcome: 'upheld' | 'overturned';
  at: string;
  reviewer: Reviewer;
  note?: string;
  against: Decision;
}>;

export type Item = Readonly<{
  requested: RequestedItem;
  plan?: string;
  decision: Decision;
  /** The UM system that the item was handed to. */
  system?: string;
  /** The version in which the provider last changed the item. Absent if it is as first submitted. */
  changedIn?: number;
  appeals?: readonly Appeal[];
}>;

/** A document or form that the provider was asked for. */
export type Ask = Readonly<{
  number: number;
  sequence: number;
  need: Need;
  version: number;
  at: string;
  status: 'open' | 'answered' | 'withdrawn';
}>;

export type DeadlineExtension = Readonly<{ at: string; days: number; ground: string; by: string }>;

/** The time that the plan has to decide. It starts anew only when an update reopens a request that was decided. */
export type Clock = Readonly<{
  startedAt: string;
  dueAt: string;
  extensions: readonly DeadlineExtension[];
  expeditedAt?: string;
  expeditedBy?: string;
  stoppedAt?: string;
}>;

/** Why a request was rejected without a decision. This is no denial: the provider may correct it and send it again. */
export type Rejection = Readonly<{
  kind: 'wrong-insurer' | 'unknown-member' | 'ambiguous-member' | 'not-eligible' | 'update-refused';
  text: string;
}>;

export type VersionCause =
  'submitted' | 'updated' | 'cancelled' | 'decided' | 'extended' | 'expedited' | 'appealed' | 'documented';

export type Authorization = Readonly<{
  /** The `preAuthRef`. */
  id: string;
  version: number;
  /** What made this version. */
  cause: VersionCause;
  clientId: string;
  receivedAt: string;
  changedAt: string;
  memberId?: string;
  patient: Identity;
  provider: Party;
  /** The tags of the first request and of every update, merged. */
  tags: Tags;
  claimType: string;
  urgent: boolean;
  clock: Clock;
  items: readonly Item[];
  asks: readonly Ask[];
  /** The digests of the documents and forms that have come so far. */
  seen: readonly string[];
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

export function statusOf({ items, rejection }: Pick<Authorization, 'items' | 'rejection'>): Status {
  if (rejection) return 'rejected';
  const has = (outcome: Decision['outcome']): boolean =>
    items.some(({ decision }) => decision.outcome === outcome);
  if (has('pended')) return 'pended';
  if (has('modified') || (has('denied') && (has('approved') || has('not-required')))) return 'partial';
  if (has('denied')) return 'denied';
  if (has('approved')) return 'approved';
  return has('not-required') ? 'not-required' : 'cancelled';
}

/** From the first day that any item is approved for to the last. */
export function grantedPeriod({ items }: Authorization): Readonly<{ start?: Day; end?: Day }> | undefined {
  const days = items
    .flatMap(({ decision }) => ('grant' in decision ? [decision.grant.start, decision.grant.end] : []))
    .sort();
  return days.length ? { start: days[0], end: days.at(-1) } : undefined;
}

export function auditEntity({ id, memberId }: Pick<Authorization, 'id' | 'memberId'>): AuditEntity {
  return { memberId, entity: `ClaimResponse/${id}` };
}

/** An item's authorization number once it is approved, and its reference number until then. */
export function itemNumber(id: string, sequence: number): string {
  return `${id}-${sequence}`;
}

/** The authorization id that a preAuthRef, an item number or a Task id of ours begins with. */
export function authorizationIdIn(text: string): string | undefined {
  return /^PA[0-9A-Z]{14}(?![0-9A-Z])/.exec(text.trim().toUpperCase())?.[0];
}

/** Crockford's base 32, which survives being read over the telephone. */
const ALPHABET = '0123456789ABCDEFGHJKMNPQRSTVWXYZ';

export function newAuthorizationId(): string {
  return `PA${[...randomBytes(14)].map((byte) => ALPHABET[byte % 32]).join('')}`;
}
