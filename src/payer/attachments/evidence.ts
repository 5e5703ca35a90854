import { SYSTEM } from '../../fhir/systems.js';
import { bare } from '../../validation/definitions/definition.js';
import type { Documentation, Evidence, FilledForm } from '../authorizations/request.js';
import { type Attachment, type Document, isSigned } from './attachment.js';
import { currentDocuments } from './task-fulfilment.js';

/** The resource types that can satisfy a required document type. Any other resource is left for a person to read. */
const DOCUMENT_RESOURCES: readonly string[] = [
  'DocumentReference',
  'Binary',
  'Bundle',
  'Composition',
  'DiagnosticReport',
];

function documentationOf(document: Document): Documentation[] {
  const { form, codes, sha256, lines } = document;
  const common = { withdrawn: false, lines, signed: isSigned(document) };
  if (form) return [{ ...common, kind: 'form', about: bare(form.questionnaire), digest: form.digest }];
  return codes
    .filter(({ system }) => system === SYSTEM.loinc && DOCUMENT_RESOURCES.includes(document.resourceType))
    .map(({ code }) => ({
      ...common,
      kind: 'document',
      about: code,
      digest: `${code} ${sha256.slice(0, 32)}`,
    }));
}

/**
 * A request's evidence, with the documents that were sent separately from it, oldest first.
 *
 * @param seen the digests of the documents that the authorization has received, oldest first
 */
export function withAttached(
  evidence: Evidence,
  attachments: readonly Attachment[],
  seen: readonly string[],
): Evidence {
  const documents = currentDocuments(attachments);
  if (documents.length === 0) return evidence;
  const forms = documents.flatMap(({ form, lines, signature }): FilledForm[] =>
    form
      ? [{ ...form, lines, answers: new Map(form.answers), apart: true, signed: isSigned({ signature }) }]
      : [],
  );
  const rank = ({ digest = '' }: FilledForm): number =>
    seen.includes(digest) ? seen.indexOf(digest) : seen.length;
  return {
    ...evidence,
    forms: [...forms, ...evidence.forms].sort((a, b) => rank(a) - rank(b)),
    documentation: [...documents.flatMap(documentationOf), ...evidence.documentation],
    claimed: [...(evidence.claimed ?? []), ...documents.flatMap(({ form }) => form?.claimed ?? [])],
  };
}
