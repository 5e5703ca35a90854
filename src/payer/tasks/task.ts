// CDex Tasks, by which the plan asks a provider for documents or data: their statuses, storage and jobs.

import { authorizationIdIn } from '../authorizations/authorization.js';
import { key, keys } from '../authorizations/keys.js';
import type { Party } from '../authorizations/request.js';
import { normalId } from '../members/member.js';

/** HRex's statuses. It has none for a Task that is withdrawn, which is `failed` with a reason. */
export const TASK_STATUSES = [
  'requested',
  'accepted',
  'rejected',
  'in-progress',
  'on-hold',
  'failed',
  'completed',
] as const;
export type TaskStatus = (typeof TASK_STATUSES)[number];
export const OPEN_STATUSES: readonly TaskStatus[] = ['requested', 'accepted', 'in-progress', 'on-hold'];

export const ATTACH_TO = ['claim', 'preauthorization'] as const;
export type AttachTo = (typeof ATTACH_TO)[number];

/** An identifier's value, with its system if it has one. */
export type Tracking = Readonly<{ system?: string; value: string }>;

/** One thing asked for. `about` is a document's code, or a questionnaire's canonical URL. */
export type RequestedDocument = Readonly<{
  kind: 'document' | 'form';
  about: string;
  lines: readonly number[];
  signed: boolean;
}>;

/** What a Task asks, of whom and for what. */
export type TaskTerms = Readonly<{
  /** `attachments` are sent to the plan. The plan fetches `data`. */
  kind: 'attachments' | 'data';
  code: string;
  attachTo?: AttachTo;
  /** The ids that a reply may quote: the tracking id first, then the claim's own id. */
  tracking: readonly Tracking[];
  /** The member's id first, then any others that the provider knows the patient by. */
  memberIds: readonly string[];
  provider: Party;
  wanted: readonly RequestedDocument[];
  signed: boolean;
  authorizationId?: string;
  /** The provider's client that the Task is meant for, when that is known. */
  clientId?: string;
  /** The plan's systems that are told of the Task. */
  systems: readonly string[];
}>;

/** The provider's copy of a Task. */
export type ProviderCopy = Readonly<{ clientId: string; url: string; sentAt: string }>;

export type TaskRecord = Readonly<{
  id: string;
  version: number;
  status: TaskStatus;
  closed: boolean;
  createdAt: Date;
  changedAt: Date;
  dueAt: Date | null;
  terms: TaskTerms;
  /** The Task as the plan wrote it. */
  resource: object;
  /** What was reported since: the reason for the status, notes and outputs. `by` is the client that reported it. */
  progress: Readonly<{ by?: string; statusReason?: Readonly<{ text?: string }> }>;
  remote: ProviderCopy | null;
}>;

export type NewTask = Pick<TaskRecord, 'id' | 'createdAt' | 'dueAt' | 'terms' | 'resource'>;

export const isOpen = ({ status }: Pick<TaskRecord, 'status'>): boolean => OPEN_STATUSES.includes(status);

/** Whether a Task stands for an authorization's asks. Such a Task opens and closes with those asks. */
export const isDocumentRequest = ({ id }: Pick<TaskRecord, 'id'>): boolean =>
  authorizationIdIn(id) !== undefined;

export const isTaskOverdue = (task: TaskRecord, now: Date): boolean =>
  isOpen(task) && task.dueAt !== null && task.dueAt < now;

export function taskKeys({ id, terms }: Pick<TaskRecord, 'id' | 'terms'>): string[] {
  const { tracking, memberIds, provider, systems, authorizationId, clientId, code } = terms;
  const [npi, another] = provider.principals;
  return [
    key('code', code),
    ...keys('identifier', [id, ...tracking.map(({ value }) => value)]),
    ...keys('patient', memberIds.map(normalId)),
    ...keys('org', provider.npis),
    // An authorization's Task has an owner only if the provider has one NPI. With several, only the `client`
    // key finds it.
    ...keys('owner', authorizationId === undefined ? provider.npis : npi && !another ? [npi] : []),
    ...keys('client', clientId === undefined ? [] : [clientId]),
    ...keys('system', systems),
    ...keys('authorization', authorizationId === undefined ? [] : [authorizationId]),
  ];
}

/** The statuses that a provider may move a Task to. Steps may be skipped, and CDex lets a finished Task be reopened. */
const MOVES: Readonly<Record<TaskStatus, readonly TaskStatus[]>> = {
  requested: ['accepted', 'rejected', 'in-progress', 'on-hold', 'failed', 'completed'],
  accepted: ['rejected', 'in-progress', 'on-hold', 'failed', 'completed'],
  'in-progress': ['on-hold', 'failed', 'completed'],
  'on-hold': ['in-progress', 'failed', 'completed'],
  rejected: ['accepted', 'in-progress'],
  failed: ['in-progress'],
  completed: ['in-progress'],
};

/** Why a provider may not give a Task this status, if it may not. */
export function moveFault(
  { status, closed }: Pick<TaskRecord, 'status' | 'closed'>,
  to: TaskStatus,
): string | undefined {
  if (to === status) return undefined;
  if (closed)
    return `The plan has closed this Task as ${status}. Documents may still be sent to $submit-attachment.`;
  return MOVES[status].includes(to)
    ? undefined
    : `A Task that is ${status} can become ${MOVES[status].join(', ')}, but not ${to}.`;
}

const MINUTE_MS = 60_000;
const FOLLOW_DAYS = 90;

/**
 * CDex's polling pace: after a minute, then every five for half an hour, then hourly. Undefined once it is
 * time to stop.
 */
export function nextPollMs(sinceSentMs: number): number | undefined {
  if (sinceSentMs > FOLLOW_DAYS * 24 * 60 * MINUTE_MS) return undefined;
  return (sinceSentMs <= 0 ? 1 : sinceSentMs <= 25 * MINUTE_MS ? 5 : 60) * MINUTE_MS;
}

/**
 * Whether these NPIs include one of the Task's provider, if it has any. A client sees its Task only while
 * that holds.
 */
export const actsForOwner = (
  npis: readonly string[],
  { terms: { provider } }: Pick<TaskRecord, 'terms'>,
): boolean => provider.npis.length === 0 || provider.npis.some((npi) => npis.includes(npi));
