import { currentCanonical, type Moves } from '../../fhir/moves.js';
import type { RequestedDocument, TaskRecord } from '../tasks/task.js';
import { type Attachment, concerns, type Document, isSigned, kindOf } from './attachment.js';

/** Whether a document is of the requested type or form. A form's version matters only when both sides give one. */
function isOf({ kind, about }: RequestedDocument, document: Document, moves: Moves): boolean {
  const { form, codes } = document;
  if (kindOf(document) !== kind) return false;
  if (kind === 'document') return codes.some(({ code }) => code === about);
  if (!form) return false;
  const [asked, given] = [currentCanonical(about, moves), currentCanonical(form.questionnaire, moves)];
  return given === asked || given.startsWith(`${asked}|`) || asked.startsWith(`${given}|`);
}

const fits = (wanted: RequestedDocument, document: Document, moves: Moves): boolean =>
  isOf(wanted, document, moves) && concerns(document, wanted.lines);

export function isSupplied(wanted: RequestedDocument, documents: readonly Document[], moves: Moves): boolean {
  return documents.some(
    (document) => document.current && fits(wanted, document, moves) && (!wanted.signed || isSigned(document)),
  );
}

/**
 * The requested documents that a document answers. Its code is optional, so one that fits none answers any
 * for its lines.
 */
function offeredFor(
  document: Document,
  wanted: readonly RequestedDocument[],
  moves: Moves,
): RequestedDocument[] {
  const fitting = wanted.filter((each) => fits(each, document, moves));
  return fitting.length > 0 || kindOf(document) === 'form'
    ? fitting
    : wanted.filter(({ kind, lines }) => kind === 'document' && concerns(document, lines));
}

const wantedBy = (tasks: readonly TaskRecord[]): RequestedDocument[] =>
  tasks.flatMap(({ terms }) => terms.wanted);

/** The first unsigned document that one of these Tasks requires to be signed. */
export function unsignedFor(
  tasks: readonly TaskRecord[],
  documents: readonly Document[],
  moves: Moves,
): Document | undefined {
  return documents.find(
    (document) =>
      !isSigned(document) && offeredFor(document, wantedBy(tasks), moves).some(({ signed }) => signed),
  );
}

/** The documents up to the last final submission, except those that a later copy marks as no longer current. */
export function currentDocuments(attachments: readonly Attachment[]): Document[] {
  const all = attachments
    .slice(0, attachments.findLastIndex(({ final }) => final) + 1)
    .flatMap(({ documents }) => documents);
  const isCurrent = new Map(all.map(({ sha256, current }) => [sha256, current]));
  return all.filter(({ sha256, current }) => current && isCurrent.get(sha256));
}

/**
 * The Tasks that a final submission completes. A Task for documents is complete once any document answers it, since
 * nothing more is coming. A Task for forms is complete only when every form has been supplied.
 *
 * @param wasHeld the attachment came before the Task, so it completes the Task only by supplying all that is asked
 */
export function endedBy(
  tasks: readonly TaskRecord[],
  last: Attachment,
  before: readonly Attachment[],
  wasHeld: boolean,
  moves: Moves,
): TaskRecord[] {
  return tasks.filter(({ createdAt, terms: { wanted } }) => {
    const since = before.filter(({ receivedAt }) => wasHeld || receivedAt >= createdAt.toISOString());
    if (wasHeld || wanted.some(({ kind }) => kind === 'form'))
      return wanted.every((each) => isSupplied(each, currentDocuments([...since, last]), moves));
    const offered = currentDocuments([...since.filter(({ final }) => !final), last]).flatMap((document) =>
      offeredFor(document, wantedBy(tasks), moves),
    );
    return wanted.some((each) => offered.includes(each));
  });
}
