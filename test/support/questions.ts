import { SYSTEM } from '../../src/fhir/systems.js';
import { OFFER } from '../../src/payer/forms/form.js';
import { COVERAGE_INFORMATION } from '../../src/profiles/crd/urls.js';
import * as crd from './crd.js';
import { day } from './decisions.js';
import { asked, bundlesIn, coverage, fetchPackage, nextQuestion, order } from './dtr.js';
import { answers, concept, cpt, resourceOf } from './pas.js';

export const ISSUE = OFFER.linkId;

export const generatedUrl = (id) => `http://payer-facade.invalid/Questionnaire/${id}`;

let records = 0;
const about = (resourceType, fields) => ({
  resourceType,
  id: `record-${++records}`,
  subject: { reference: 'Patient/member' },
  ...fields,
});

/** `ago` is in days before `TODAY`. */
export const observation = (code, value, { ago = 1, unit, ...more } = {}) =>
  about('Observation', {
    status: 'final',
    code: concept(SYSTEM.loinc, code),
    effectiveDateTime: day(-ago),
    valueQuantity: { value, ...(unit && { system: SYSTEM.ucum, code: unit }) },
    ...more,
  });

export const condition = (code, more) => about('Condition', { code: concept(SYSTEM.icd10cm, code), ...more });

export const procedure = (code, ago, more) =>
  about('Procedure', {
    status: 'completed',
    code: concept(SYSTEM.cpt, code),
    performedDateTime: day(-ago),
    ...more,
  });

export const prescription = (code, ago, more) =>
  about('MedicationRequest', {
    status: 'active',
    intent: 'order',
    medicationCodeableConcept: concept(SYSTEM.rxnorm, code),
    authoredOn: day(-ago),
    requester: { reference: 'Organization/clinic' },
    ...more,
  });

/** A completed response to the form that is made from a policy's questions. */
export const filledIn = (id, values, more) => ({
  ...answers(values, generatedUrl(id)),
  authored: day(0),
  ...more,
});

export function orderFor(code, { diagnoses = [], ...more } = {}) {
  const { name, resource } = order(String(code), SYSTEM.cpt);
  const reasonCode = diagnoses.length ? diagnoses.map((each) => concept(SYSTEM.icd10cm, each)) : undefined;
  return { name, resource: { ...resource, reasonCode, ...more } };
}

export async function packageFor(client, member, code, { release, ...more } = {}) {
  return bundlesIn(await fetchPackage(client, [coverage(member), orderFor(code, more)], release))[0];
}

export const saidIn = ({ extension = [] }) =>
  Object.fromEntries(
    extension
      .find(({ url }) => url === COVERAGE_INFORMATION)
      ?.extension.map(({ url, ...value }) => [url, Object.values(value)[0]]) ?? [],
  );

/** Answers whatever is asked and has a value here, until the form is completed. */
export async function complete(client, from, values) {
  let response = from.resourceType === 'Bundle' ? resourceOf(from, 'QuestionnaireResponse') : from;
  do {
    const shown = response.contained[0].item ? asked(response) : [];
    const { item } = answers(
      Object.fromEntries(
        Object.entries(values).filter(([id, value]) => shown.includes(id) && value !== undefined),
      ),
    );
    const { status, body } = await nextQuestion(client, {
      ...response,
      item: item.length ? item : undefined,
    });
    if (status !== 200) throw new Error(JSON.stringify(body));
    response = body;
  } while (response.status !== 'completed');
  return response;
}

/** What CRD says of an order for a CPT code, in a plan that checks which insurer is named. */
export async function advised(client, member, code, more) {
  const prefetch = {
    coverage: crd.listOf([crd.coverage(member, { payor: [{ identifier: { value: 'DEMO' } }] })]),
  };
  return crd.informationIn(
    await crd.sign(client, [crd.service(cpt(String(code)), more)], { member, prefetch }),
  )[0];
}
