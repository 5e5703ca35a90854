// The inputs of the DTR 2.0.1 payer server suite.
import { cpt, hcpcs, PLAN } from './fhir.js';
import { COVERAGE, order, SUBJECT } from './orders.js';

const packageRequest = (code) => ({
  resourceType: 'Parameters',
  parameter: [
    { name: 'coverage', resource: COVERAGE },
    { name: 'order', resource: order(code) },
  ],
});

/** The questions of plan/forms/adaptive.json, in the order that they are asked, and an answer to each. */
const QUESTIONS = [
  [{ linkId: 'age', text: 'Age in years', type: 'integer' }, { valueInteger: 65 }],
  [
    { linkId: 'injury', text: 'Did the symptoms begin with an injury?', type: 'boolean' },
    { valueBoolean: true },
  ],
  [{ linkId: 'locking', text: 'Does the knee lock?', type: 'boolean' }, { valueBoolean: true }],
];

/** The kit sends these as they are, so each holds the questions that the answer before it will have asked. */
function nextQuestionRequest(fhirBase, count) {
  const asked = QUESTIONS.slice(0, count);
  const listed = (each) => (asked.length ? asked.map(each) : undefined);
  return {
    resourceType: 'QuestionnaireResponse',
    contained: [
      {
        resourceType: 'Questionnaire',
        id: 'form',
        extension: [
          {
            url: 'http://hl7.org/fhir/uv/sdc/StructureDefinition/sdc-questionnaire-questionnaireAdaptive',
            valueUrl: `${fhirBase}/adaptive`,
          },
        ],
        url: `${PLAN}/Questionnaire/adaptive`,
        derivedFrom: [`${PLAN}/Questionnaire/adaptive|1.0.0`],
        status: 'active',
        item: listed(([question]) => question),
      },
    ],
    questionnaire: '#form',
    status: 'in-progress',
    subject: SUBJECT,
    authored: new Date().toISOString(),
    item: listed(([{ linkId }, answer]) => ({ linkId, answer: [answer] })),
  };
}

export function dtrInputs({ server }) {
  const url = `${server}/v2.0/fhir`;
  return {
    retrieval_method: 'Both',
    url,
    initial_static_questionnaire_request: packageRequest(hcpcs('E0424')),
    initial_adaptive_questionnaire_request: packageRequest(cpt('73721')),
    next_question_requests: [0, 2, 3].map((count) => nextQuestionRequest(url, count)),
  };
}
