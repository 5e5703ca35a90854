// Prior authorizations: how a request is decided, updated, reviewed, stored and searched. Every change makes
// a new version.

import { randomBytes } from 'node:crypto';
import type { Day } from '../../fhir/dates.js';
import type { AuditEntity } from '../access/audit.js';
import type { Identity } from '../members/identity.js';
import type { CriterionResult } from '../policies/criteria.js';
import type { BenefitLimit, DocumentType } from '../policies/policy.js';
import type { Code } from '../policies/service-codes.js';
import type { Party, RequestedItem, StoredForm, Tags } from './request.js';

export type ReasonKind =
  | 'not-covered'
  | 'not-eligible'
  | 'not-necessary'
  | 'plan-limit'
  | 'not-required'
  | 'information-needed'
  | 'duplicate'
  | 'review';

/** `code` is an X12 886 code that a reviewer chose in place of the one for `kind`. */
export type Reason = Readonly<{ kind: ReasonKind; text: string; code?: string }>;

/**
 * What an approval allows. It always has an end (42 CFR 422.122(b)). `service` is set when it differs from
 * the request, and `unit` when the quantity is the policy's and not the request's.
 */
export type Grant = Readonly<{
  issued: Day;
  start: Day;
  end: Day;
  quantity?: number;
  unit?: string;
  service?: Code;
}>;

/** Something that the provider must send. With `signed`, it counts only under a verified digital signature. */
export type Need = Readonly<{ signed?: boolean }> &
  ((DocumentType & Readonly<{ kind: 'document' }>) | Readonly<{ kind: 'form'; questionnaire: string }>);

/** `staffId` is set for someone who was signed in to the console. */
export type Reviewer = Readonly<{ name: string; npi?: string; specialty?: string; staffId?: string }>;

/** Another authorization's item that a decision took into account, as it stood then. */
export type Counted = Readonly<{
  as: 'duplicate' | 'denial' | 'stay' | 'quantity' | 'transition';
  /** The item's number, or in a long history how many more items this is the sum of. */
  number?: string;
  sumOf?: number;
  outcome: 'approved' | 'pended' | 'refused';
  start: Day;
  end: Day;
  quantity?: number;
  unit?: string;
}>;

/** How much of a limit others had taken before this item. `pending` is held by items that wait for a decision. */
export type LimitUse = BenefitLimit & Readonly<{ used: number; pending: number }>;

/** How a decision came about. None of it is shown to a provider. */
export type Basis = Readonly<{
  policy?: Readonly<{ name: string; source: string; hash: string }>;
  criteria?: readonly CriterionResult[];
  /** The document types and the questionnaire that the policy requires. */
  restsOn?: readonly string[];
  /** What a reviewer should know of why a rule did not decide. */
  findings?: readonly string[];
  history?: readonly Counted[];
  limits?: readonly LimitUse[];
  /** The NPI whose exemption settled the item. */
  exempt?: string;
  /** The number of the former payer's authorization that this approval honours. */
  honours?: string;
  /** Absent when a rule decided. */
  reviewer?: Reviewer;
  /** Whether the reviewer confirmed coverage that the roster did not show. */
  coverageConfirmed?: boolean;
  /** The day of a reviewer's decision, or of the appeal that upheld it. */
  decided?: Day;
  /** The day of a refusal that the provider has since changed or cancelled. It still counts as recent. */
  refusedOn?: Day;
  /** Whether the first day lay outside the plan's window when it was asked for. */
  isOutsideWindow?: boolean;
  /** What the reviewer's own system calls the decision. */
  reference?: string;
}>;

/** A pended item's `standing` is its earlier approval, which holds while a request for more is reviewed. */
export type Decision = Readonly<{ basis: Basis }> &
  (
    | Readonly<{ outcome: 'approved'; grant: Grant }>
    | Readonly<{ outcome: 'modified'; grant: Grant; reason: Reason }>
    | Readonly<{ outcome: 'denied' | 'not-required'; reason: Reason }>
    | Readonly<{ outcome: 'pended'; reason: Reason; needs: readonly Need[]; standing?: Grant }>
    | Readonly<{ outcome: 'cancelled' }>
  );

/** An appeal keeps the decision that it was against, since the yearly CMS figures count that as it was first made. */
export type Appeal = Readonly<{
  outcome: 'upheld' | 'overturned';
  at: string;
  reviewer: Reviewer;
  note?: string;
  against: Decision;
  /** When the plan got the appeal, and when its answer was due, if that was recorded. */
  receivedAt?: string;
  dueAt?: string;
  /** Set when the appeal was heard by the person who made the decision, which the law does not allow. */
  sameReviewer?: true;
}>;

/** An appeal that waits to be heard. `by` is the member of staff who entered it, and is absent for a provider's own. */
export type OpenAppeal = Readonly<{
  receivedAt: string;
  dueAt: string;
  expedited: boolean;
  by?: string;
  note?: string;
}>;

/** A change that staff made to a decision. It is no appeal, and the yearly figures do not count it as one. */
export type Correction = Readonly<{
  kind: 'reopened' | 'redated' | 'voided';
  at: string;
  reviewer: Reviewer;
  reason: string;
  before: Decision;
}>;

export type Item = Readonly<{
  requested: RequestedItem;
  plan?: string;
  /** The member's other plans that the item may fall under, when the request does not say which. */
  otherPlans?: readonly string[];
  decision: Decision;
  /** The UM system that the item was handed to. */
  system?: string;
  /** The version in which the provider last changed the item. Absent if it is as first submitted. */
  changedIn?: number;
  appeals?: readonly Appeal[];
  openAppeal?: OpenAppeal;
  corrections?: readonly Correction[];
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

export type DeadlineExtension = Readonly<{
  at: string;
  days: number;
  ground: string;
  by: string;
  reason?: string;
}>;

/** The time that the plan has to decide. It starts anew only when an update or a reviewer reopens a request that was decided. */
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
  | 'submitted'
  | 'updated'
  | 'cancelled'
  | 'decided'
  | 'extended'
  | 'expedited'
  | 'appealed'
  | 'documented'
  | 'appeal-received'
  | Correction['kind']
  | 'imported';

/** Where a decision was made that was imported. `digest` is of the rows that it was read from. */
export type Origin = Readonly<{ reference: string; source: string; formerPayer: boolean; digest: string }>;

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
  imported?: Origin;
  /** Set when an adaptive form made it. It `awaitsRequest` until a PAS request for the same service continues it. */
  byForm?: Readonly<{ assertionId: string; forms: readonly StoredForm[]; awaitsRequest: boolean }>;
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

/** Whether an item waits for its first decision, so that the request's clock runs. */
export const isUndecided = ({ items }: Pick<Authorization, 'items'>): boolean =>
  items.some(({ decision }) => decision.outcome === 'pended');

/** An authorization is pended while an item waits for a decision or for its appeal to be heard. */
export function statusOf({ items, rejection }: Pick<Authorization, 'items' | 'rejection'>): Status {
  if (rejection) return 'rejected';
  const has = (outcome: Decision['outcome']): boolean =>
    items.some(({ decision }) => decision.outcome === outcome);
  if (has('pended') || items.some(({ openAppeal }) => openAppeal)) return 'pended';
  if (has('modified') || (has('denied') && (has('approved') || has('not-required')))) return 'partial';
  if (has('denied')) return 'denied';
  if (has('approved')) return 'approved';
  return has('not-required') ? 'not-required' : 'cancelled';
}

/** From the first day that any item is approved for to the last. */
export function grantedPeriod({ items }: Authorization): Readonly<{ start?: Day; end?: Day }> | undefined {
  const days = items
    .flatMap(({ decision }) => grantHeld(decision) ?? [])
    .flatMap(({ start, end }) => [start, end])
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

/** @param bytes random, unless the id must be the same each time */
export function newAuthorizationId(bytes = randomBytes(14)): string {
  return `PA${[...bytes.subarray(0, 14)].map((byte) => ALPHABET[byte % 32]).join('')}`;
}

export const NEEDS_NO_AUTHORIZATION = 'This service needs no prior authorization.';

/** All that a provider is told when the reason for a review is not theirs to know. */
export const A_REVIEWER_DECIDES = 'A reviewer will decide.';

export function forReview(text: string, basis: Basis = {}): Decision {
  return { outcome: 'pended', reason: { kind: 'review', text }, needs: [], basis };
}

/** The approval that an item holds, which a pended item may do while more is asked for. */
export const grantHeld = (decision: Decision): Grant | undefined =>
  'grant' in decision ? decision.grant : decision.outcome === 'pended' ? decision.standing : undefined;

/** How a grant falls short of the request, or departs from it. */
export function departures({ requested }: Item, { start, end, quantity = 0, service }: Grant): string[] {
  const shorter =
    (requested.start !== undefined && start > requested.start) ||
    (requested.end !== undefined && end < requested.end);
  return [
    ...(service ? [`the service ${service.code} in place of the one requested`] : []),
    ...(quantity < (requested.quantity ?? 0) ? [`${quantity} of the ${requested.quantity} requested`] : []),
    ...(shorter ? [`${start} to ${end} only`] : []),
  ];
}
