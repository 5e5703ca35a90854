// Documents that providers send separately from a request (CDex), and how each is matched to an authorization
// or a Task.

import { createHash, randomUUID } from 'node:crypto';
import type { Answer } from '../../fhir/answers.js';
import type { AuditEntity } from '../access/audit.js';
import type { ClaimedAssertion, Party } from '../authorizations/request.js';
import { normalId } from '../members/member.js';
import type { SignatureCheck } from '../signatures/signature.js';
import type { AttachTo, Tracking } from '../tasks/task.js';

/** What the policies read of a completed form. */
export type FormFacts = Readonly<{
  questionnaire: string;
  digest: string;
  authored?: string;
  answers: readonly (readonly [linkId: string, answers: readonly Answer[]])[];
  claimed: readonly ClaimedAssertion[];
}>;

/** What is known of one stored file or FHIR resource. */
export type Document = Readonly<{
  position: number;
  /** The line items that the document is for. An empty list means all. */
  lines: readonly number[];
  /** The document type that the sender states, in LOINC or as an X12 report type. */
  codes: readonly Readonly<{ system: string; code: string }>[];
  /** The type of the FHIR resource that the document came as. */
  resourceType: string;
  contentType: string;
  title?: string;
  size: number;
  sha256: string;
  signature: SignatureCheck;
  /** False when the resource itself says that it is superseded, unfinished or in error. */
  current: boolean;
  form?: FormFacts;
  /** For a file: the resource that it came in, without the file's data. */
  wrapper?: object;
}>;

export type Upload = Omit<Document, 'position' | 'size' | 'sha256'> & Readonly<{ bytes: Buffer }>;

/** What a sender says that its documents are for. */
export type Envelope = Readonly<{
  attachTo: AttachTo | 'data-request';
  /** The tracking id first, then any other number that the plan issued. */
  tracking: readonly [Tracking, ...Tracking[]];
  member: Tracking;
  /** The member whose own id `member` is, if any. `member` may instead be a family's number, or the provider's. */
  rosterId?: string;
  provider: Party;
  /** Of the provider's NPIs, those that the sender is registered to act for. */
  vouched: readonly string[];
  serviceDate?: string;
  final: boolean;
}>;

/** `held`: no authorization or Task matches yet. `passed`: the same, but the plan's claims system has been told. */
export const ATTACHMENT_STATUSES = ['attached', 'held', 'passed'] as const;

export type Attachment = Envelope &
  Readonly<{
    id: string;
    clientId: string;
    receivedAt: string;
    status: (typeof ATTACHMENT_STATUSES)[number];
    authorizationId?: string;
    taskId?: string;
    /** The plan's systems that are told of the attachment, and may read it. */
    systems: readonly string[];
    documents: readonly Document[];
    /** For the outputs of a data request, which cannot be refused: what is wrong with a signature. */
    fault?: string;
  }>;

/** A new attachment is `held` until it is matched to an authorization or a Task. */
export function newAttachment(
  envelope: Envelope,
  clientId: string,
  uploads: readonly Upload[],
  at: Date,
): Attachment {
  const documents = uploads.map(({ bytes, ...upload }, index) => ({
    position: index + 1,
    ...upload,
    size: bytes.length,
    sha256: createHash('sha256').update(bytes).digest('hex'),
  }));
  return {
    id: randomUUID(),
    ...envelope,
    clientId,
    receivedAt: at.toISOString(),
    status: 'held',
    systems: [],
    documents,
  };
}

export const isSigned = ({ signature }: Pick<Document, 'signature'>): boolean =>
  signature.status === 'verified' && signature.whole;

export const kindOf = ({ resourceType }: Pick<Document, 'resourceType'>): 'form' | 'document' =>
  resourceType === 'QuestionnaireResponse' ? 'form' : 'document';

/** Whether a document is for any of these line items. An empty list, on either side, stands for all. */
export function concerns({ lines }: Pick<Document, 'lines'>, wanted: readonly number[]): boolean {
  return lines.length === 0 || wanted.length === 0 || lines.some((line) => wanted.includes(line));
}

export function attachmentEntity({ id, member, status }: Attachment, memberId?: string): AuditEntity {
  return {
    memberId: memberId ?? normalId(member.value).slice(0, 100),
    entity: `Attachment/${id}`,
    detail: status,
  };
}
