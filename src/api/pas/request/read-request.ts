import type { Reference } from '@medplum/fhirtypes';
import { answersOf } from '../../../fhir/answers.js';
import type { Located } from '../../../fhir/bundle-reader.js';
import { codeIn, extensionOf, present } from '../../../fhir/elements.js';
import { SYSTEM, x12 } from '../../../fhir/systems.js';
import type { AuthorizationRequest, Evidence } from '../../../payer/authorizations/request.js';
import { pasExtension } from '../../../profiles/pas/urls.js';
import type { Release } from '../../../profiles/releases.js';
import { isCancelled, orderOf, readItems } from './read-items.js';
import { readIdentity, readParty } from './read-parties.js';
import { readContinuation, readTags } from './read-tags.js';
import type { RequestBundle } from './request-bundle.js';

/** Only what is about this patient, and has not been withdrawn, is evidence. */
function readEvidence(bundle: RequestBundle): Evidence {
  const { claim, patient } = bundle;
  const withdrawn = new Set(
    claim.resource.supportingInfo
      ?.filter(isCancelled)
      .map(({ valueReference }) => bundle.follow(valueReference, claim)?.resource),
  );
  const counts = (found: Located, subject: Reference | undefined): boolean =>
    !withdrawn.has(found.resource) && bundle.follow(subject, found)?.resource === patient.resource;
  const documents = bundle
    .all('DocumentReference')
    .filter(
      (found) =>
        counts(found, found.resource.subject) &&
        found.resource.status === 'current' &&
        found.resource.content?.some(({ attachment }) => attachment?.data),
    );
  const responses = bundle
    .all('QuestionnaireResponse')
    .filter(
      (found) => counts(found, found.resource.subject) && /^(completed|amended)$/.test(found.resource.status),
    );
  const items = new Map(claim.resource.item?.map((item) => [item.sequence, item]));
  return {
    documents: present(documents.map(({ resource }) => codeIn(resource.type, SYSTEM.loinc))),
    forms: responses
      .map(({ resource }) => ({ questionnaire: resource.questionnaire ?? '', answers: answersOf(resource) }))
      .filter(({ questionnaire }) => questionnaire),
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

export function readRequest(bundle: RequestBundle, release: Release): AuthorizationRequest {
  const { claim } = bundle;
  const level = codeIn(
    extensionOf(claim.resource, pasExtension('levelOfServiceCode'))?.valueCodeableConcept,
    x12(1338),
  );
  return {
    patient: readIdentity(bundle),
    insurer: readParty(claim.resource.insurer, claim, bundle),
    provider: readParty(claim.resource.provider, claim, bundle),
    // X12 1338: U is urgent, and 03 an emergency.
    urgent: level === 'U' || level === '03' || codeIn(claim.resource.priority) === 'stat',
    items: readItems(bundle),
    evidence: readEvidence(bundle),
    tags: readTags(bundle),
    continues: readContinuation(bundle, release),
    cancelsAll: isCancelled(claim.resource),
  };
}
