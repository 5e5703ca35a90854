import type { DocumentReference, QuestionnaireResponse } from '@medplum/fhirtypes';
import type { Located } from '../../../fhir/bundle-reader.js';
import { codeIn, diagnosisIn, present } from '../../../fhir/elements.js';
import { SYSTEM } from '../../../fhir/systems.js';
import {
  CLINICAL_RECORDS,
  type Documentation,
  type Evidence,
} from '../../../payer/authorizations/request.js';
import { bare } from '../../../validation/definitions/definition.js';
import { claimedAssertionsIn, digestOf, isFinished, readForm } from '../../evidence.js';
import { evaluatorOf } from './evaluate.js';
import { readClinical, resourcesForCql } from './read-clinical.js';
import { isCancelled } from './read-items.js';
import type { RequestBundle } from './request-bundle.js';

/** Only what is about this patient, and has not been withdrawn, is evidence. */
export function readEvidence(bundle: RequestBundle, timeZone: string): Evidence {
  const { claim, patient } = bundle;
  const cancelled = new Set(
    claim.resource.supportingInfo
      ?.filter(isCancelled)
      .map(({ valueReference }) => bundle.follow(valueReference, claim)?.resource),
  );
  const isAboutPatient = (found: Located<DocumentReference | QuestionnaireResponse>): boolean =>
    bundle.follow(found.resource.subject, found)?.resource === patient.resource;
  const documents = bundle
    .all('DocumentReference')
    .filter(isAboutPatient)
    .flatMap(({ resource }): Documentation[] => {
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
      const form = readForm(resource);
      const withdrawn = cancelled.has(resource) || resource.status === 'entered-in-error';
      if (!form || !(withdrawn || isFinished(resource))) return [];
      const about = bare(form.questionnaire);
      const piece: Documentation = { kind: 'form', about, digest: form.digest, withdrawn };
      return [{ piece, ...form }];
    });
  const clinical = readClinical(bundle, cancelled, timeZone);
  const records: Documentation[] = clinical
    ? [
        {
          kind: 'records',
          about: CLINICAL_RECORDS,
          digest: digestOf(CLINICAL_RECORDS, [JSON.stringify(clinical)]),
          withdrawn: false,
        },
      ]
    : [];
  return {
    forms: forms.filter(({ piece }) => !piece.withdrawn),
    documentation: [...documents, ...forms.map(({ piece }) => piece), ...records],
    clinical: clinical ?? [],
    resources: () => resourcesForCql(bundle, cancelled),
    claimed: bundle.all('QuestionnaireResponse').flatMap(({ resource }) => claimedAssertionsIn(resource)),
    diagnoses: present(
      (claim.resource.diagnosis ?? []).map((each) => diagnosisIn(each.diagnosisCodeableConcept)),
    ),
    hasOtherDiagnoses: claim.resource.diagnosis?.some((each) => !diagnosisIn(each.diagnosisCodeableConcept)),
    evaluate: evaluatorOf(bundle),
  };
}
