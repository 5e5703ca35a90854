import type { TaskRecord, Wanted } from '../tasks/task.js';
import { concerns, type Document, isSigned, kindOf } from './attachment.js';

/** A version matters only when one was asked for. */
function isOf({ kind, about }: Wanted, document: Document): boolean {
  const { form, codes } = document;
  if (kindOf(document) !== kind) return false;
  if (kind === 'document') return codes.some(({ code }) => code === about);
  return (
    form !== undefined &&
    (form.questionnaire === about ||
      form.questionnaire.startsWith(`${about}|`) ||
      about.startsWith(`${form.questionnaire}|`))
  );
}

const fits = (wanted: Wanted, document: Document): boolean =>
  isOf(wanted, document) && concerns(document, wanted.lines);

export function isSupplied(wanted: Wanted, documents: readonly Document[]): boolean {
  return documents.some(
    (document) => document.current && fits(wanted, document) && (!wanted.signed || isSigned(document)),
  );
}

/** What a document is offered for: what it fits, or, since its code is optional, any document if it fits nothing. */
function offeredFor(document: Document, wanted: readonly Wanted[]): Wanted[] {
  const fitting = wanted.filter((each) => fits(each, document));
  return fitting.length > 0 || kindOf(document) === 'form'
    ? fitting
    : wanted.filter(({ kind }) => kind === 'document');
}

const wantedBy = (tasks: readonly TaskRecord[]): Wanted[] => tasks.flatMap(({ terms }) => terms.wanted);

/** The first document that lacks a signature which one of these Tasks demands of it. */
export function unsignedFor(
  tasks: readonly TaskRecord[],
  documents: readonly Document[],
): Document | undefined {
  return documents.find(
    (document) => !isSigned(document) && offeredFor(document, wantedBy(tasks)).some(({ signed }) => signed),
  );
}

/**
 * The Tasks that a final submission ends. One for documents ends when any is offered for it, since nothing more is
 * coming. One for forms ends only when each is completed. `earlier` came in submissions that were not final.
 */
export function endedBy(
  tasks: readonly TaskRecord[],
  last: readonly Document[],
  earlier: readonly Document[],
): TaskRecord[] {
  const documents = [...earlier, ...last];
  const offered = new Set(documents.flatMap((document) => offeredFor(document, wantedBy(tasks))));
  return tasks.filter(({ terms: { wanted } }) =>
    wanted.some(({ kind }) => kind === 'form')
      ? wanted.every((each) => isSupplied(each, documents))
      : wanted.some((each) => offered.has(each)),
  );
}
