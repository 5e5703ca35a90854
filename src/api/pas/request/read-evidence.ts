import { createHash } from 'node:crypto';
import type { DocumentReference, QuestionnaireResponse, Reference } from '@medplum/fhirtypes';
import { answersOf, formOf } from '../../../fhir/answers.js';
import type { Located } from '../../../fhir/bundle-reader.js';
import { codeIn, extensionOf, extensionsOf } from '../../../fhir/elements.js';
import { SYSTEM } from '../../../fhir/systems.js';
import type { Evidence, Exhibit } from '../../../payer/authorizations/request.js';
import { COVERAGE_INFORMATION } from '../../../profiles/crd/urls.js';
import { bare } from '../../../validation/definitions/definition.js';
import { isCancelled, orderOf } from './read-items.js';
import type { RequestBundle } from './request-bundle.js';

const digestOf = (about: string, parts: readonly string[]): string =>
  parts
    .reduce((hash, part) => hash.update(part), createHash('sha256').update(about))
    .digest('base64url')
    .slice(0, 22);

/** Only what is about this patient, and has not been withdrawn, is evidence. */
export function readEvidence(bundle: RequestBundle): Evidence {
  const { claim, patient } = bundle;
  const cancelled = new Set(
    claim.resource.supportingInfo
      ?.filter(isCancelled)
      .map(({ valueReference }) => bundle.follow(valueReference, claim)?.resource),
  );
  const isAboutPatient = (
    found: Located<{ subject?: Reference } & (DocumentReference | QuestionnaireResponse)>,
  ): boolean => bundle.follow(found.resource.subject, found)?.resource === patient.resource;
  const documents = bundle
    .all('DocumentReference')
    .filter(isAboutPatient)
    .flatMap(({ resource }): Exhibit[] => {
      const about = codeIn(resource.type, SYSTEM.loinc);
      const data = (resource.content ?? []).flatMap(({ attachment }) => attachment?.data ?? []);
      const withdrawn = cancelled.has(resource) || resource.status !== 'current';
      return about && (withdrawn || data.length)
        ? [{ kind: 'document', about, digest: digestOf(about, data), withdrawn }]
        : [];
    });
  const forms = bundle
    .all('QuestionnaireResponse')
    .filter(isAboutPatient)
    .flatMap(({ resource }) => {
      const { status, item } = resource;
      const questionnaire = formOf(resource);
      const withdrawn = cancelled.has(resource) || status === 'entered-in-error';
      if (!questionnaire || !(withdrawn || status === 'completed' || status === 'amended')) return [];
      const about = bare(questionnaire);
      const exhibit: Exhibit = {
        kind: 'form',
        about,
        digest: digestOf(about, [JSON.stringify(item ?? [])]),
        withdrawn,
      };
      return [{ exhibit, questionnaire, answers: answersOf(resource) }];
    });
  const items = new Map(claim.resource.item?.map((item) => [item.sequence, item]));
  return {
    documents: documents.filter(({ withdrawn }) => !withdrawn).map(({ about }) => about),
    forms: forms.filter(({ exhibit }) => !exhibit.withdrawn),
    exhibits: [...documents, ...forms.map(({ exhibit }) => exhibit)],
    claimed: bundle
      .all('QuestionnaireResponse')
      .flatMap(({ resource }) => extensionsOf(resource, COVERAGE_INFORMATION))
      .map((said) => ({
        id: extensionOf(said, 'coverage-assertion-id')?.valueString ?? '',
        covered: extensionOf(said, 'covered')?.valueCode,
        authorization: extensionOf(said, 'pa-needed')?.valueCode,
      })),
    evaluate(expression, sequence) {
      const item = items.get(sequence);
      const order = item && orderOf(item, bundle)?.resource;
      const variables = {
        claim: claim.resource,
        sequence,
        order: order ?? [],
        patient: patient.resource,
        bundle: bundle.bundle,
      };
      return expression(claim.resource, variables, {
        resolve: (reference) => bundle.follow({ reference }, claim)?.resource,
      });
    },
  };
}
