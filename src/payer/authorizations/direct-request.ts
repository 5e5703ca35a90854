// A direct request is one that came without a FHIR message, such as by fax. It is stored as the core's own JSON.

import type { Answer } from '../../fhir/answers.js';
import type { AuthorizationRequest, FilledForm } from './request.js';
import type { StoredRequest } from './store.js';

type StoredForm = Omit<FilledForm, 'answers'> & Readonly<{ answers: [string, readonly Answer[]][] }>;

export const isDirect = ({ basePath }: Pick<StoredRequest, 'basePath'>): boolean => basePath === '';

/** @param release the PAS release in which the request's responses are stored */
export function asDirect(request: AuthorizationRequest, release: string): Omit<StoredRequest, 'receivedAt'> {
  const forms = request.evidence.forms.map((form): StoredForm => ({ ...form, answers: [...form.answers] }));
  const stored = { ...request, evidence: { ...request.evidence, forms } };
  return { body: Buffer.from(JSON.stringify(stored)), release, basePath: '' };
}

export function readDirect({ body }: Pick<StoredRequest, 'body'>): AuthorizationRequest {
  const stored = JSON.parse(body.toString());
  const forms = stored.evidence.forms.map((form: StoredForm) => ({
    ...form,
    answers: new Map(form.answers),
  }));
  return { ...stored, evidence: { ...stored.evidence, forms } };
}
