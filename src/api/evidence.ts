import { createHash } from 'node:crypto';
import type { QuestionnaireResponse } from '@medplum/fhirtypes';
import { answersOf, formOf } from '../fhir/answers.js';
import { lastDay } from '../fhir/dates.js';
import { extensionOf, extensionsOf } from '../fhir/elements.js';
import { textOf } from '../fhir/json.js';
import type { ClaimedAssertion, FilledForm } from '../payer/authorizations/request.js';
import { COVERAGE_INFORMATION } from '../profiles/crd/urls.js';
import { bare } from '../validation/definitions/definition.js';

export const digestOf = (about: string, parts: readonly string[]): string =>
  parts
    .reduce((hash, part) => hash.update(part), createHash('sha256').update(about))
    .digest('base64url')
    .slice(0, 22);

export const isFinished = ({ status }: QuestionnaireResponse): boolean =>
  status === 'completed' || status === 'amended';

/** Undefined for a response that names no form. */
export function readForm(
  response: QuestionnaireResponse,
): (FilledForm & Readonly<{ digest: string }>) | undefined {
  const questionnaire = formOf(response);
  return questionnaire
    ? {
        questionnaire,
        answers: answersOf(response),
        authored: /^\d{4}(-\d\d){0,2}(T|$)/.test(textOf(response.authored) ?? '')
          ? lastDay(response.authored ?? '')
          : undefined,
        digest: digestOf(bare(questionnaire), [JSON.stringify(response.item ?? [])]),
      }
    : undefined;
}

export function claimedAssertionsIn(
  carrier: Pick<QuestionnaireResponse, 'extension'> | undefined,
): ClaimedAssertion[] {
  return extensionsOf(carrier, COVERAGE_INFORMATION).map((said) => ({
    id: extensionOf(said, 'coverage-assertion-id')?.valueString ?? '',
    covered: extensionOf(said, 'covered')?.valueCode,
    authorization: extensionOf(said, 'pa-needed')?.valueCode,
  }));
}
