import { type JsonObject, objectOf, objectsOf, valuesAt } from '../fhir/json.js';
import { CORE } from '../fhir/systems.js';
import type { Finding } from '../validation/run.js';
import { isUnreadInOrder } from './crd-messages.js';
import { dtr } from './dtr/urls.js';
import type { Message } from './message.js';
import { CARD_NUMBER, FORM, MEMBER, orders } from './tolerance/common.js';
import { Reads } from './tolerance/reads.js';

const namesIn = (body: JsonObject): readonly unknown[] => valuesAt(body, 'parameter.name');

function eachParameter(body: unknown, change: (parameter: JsonObject) => JsonObject): unknown {
  const { parameter } = objectOf(body);
  return Array.isArray(parameter) && objectsOf(parameter).length === parameter.length
    ? { ...objectOf(body), parameter: parameter.map(change) }
    : body;
}

/** The OperationDefinition and AWS HealthLake's clients write `changedSince`, as a dateTime. */
function respellSince(parameter: JsonObject): JsonObject {
  if (String(parameter.name).toLowerCase() !== 'changedsince') return parameter;
  const { valueDateTime, ...rest } = parameter;
  const isDay = typeof valueDateTime === 'string' && valueDateTime.length === 10;
  return {
    ...rest,
    name: 'changedsince',
    ...(valueDateTime !== undefined && {
      valueInstant: isDay ? `${valueDateTime}T00:00:00Z` : valueDateTime,
    }),
  };
}

/**
 * A launch from a PAS response sends only the context, which the profile forbids. The operation says when it
 * needs coverage.
 */
function isUnreadInLaunch({ node, rule, element = '', key }: Finding): boolean {
  if (key === 'us-core-15' || key === 'us-core-21') return true;
  return (
    rule === 'min' &&
    (/^\w+\.(authoredOn|requester|relationship)$/.test(element) ||
      (element === 'Parameters.parameter:coverage' && namesIn(node.resource.object).includes('context')))
  );
}

export const PACKAGE_REQUEST: Message = {
  name: 'questionnaire-package',
  resourceType: 'Parameters',
  profile: () => dtr('dtr-qpackage-input-parameters'),
  resembles: (body) => namesIn(body).includes('coverage'),
  respell: (body) => eachParameter(body, respellSince),
  checks: [],
  isAdvice: true,
  reads: new Reads({
    Parameters: 'parameter! $dtr-1',
    'Parameters.parameter': 'name! value! resource! $inv-1',
    ...orders(false),
    Coverage: MEMBER.Coverage,
    Identifier: CARD_NUMBER,
  }),
  separable: 'order',
  // CRD hands its orders on as they are.
  ignores: (finding) => isUnreadInOrder(finding) || isUnreadInLaunch(finding),
};

/** Only the payer says when a form is complete, and an answer that was changed since may have reopened it. */
const unfinished = (resource: unknown): unknown =>
  objectOf(resource).status === 'completed' ? { ...objectOf(resource), status: 'in-progress' } : resource;

/** `$next-question` is held to R4 and to the form alone, as the test kits send responses without DTR's extensions. */
export const NEXT_QUESTION: Message = {
  name: 'next-question',
  resourceType: 'QuestionnaireResponse',
  profile: () => `${CORE}QuestionnaireResponse`,
  parameterNames: ['questionnaire-response', 'in', 'questionnaire-response-in'],
  respell: (body) =>
    eachParameter(unfinished(body), (parameter) => ({
      ...parameter,
      resource: unfinished(parameter.resource),
    })),
  checks: [],
  isAdvice: true,
  reads: new Reads({
    QuestionnaireResponse: 'questionnaire item! contained identifier',
    Questionnaire: `${FORM.Questionnaire} item`,
    'Questionnaire.item': 'linkId',
  }),
};

const LOG_NAMES: ReadonlyMap<unknown, string> = new Map([
  ['Questionnaire', 'questionnaire'],
  ['OperationOutcome', 'operationOutcome'],
]);

export const ERROR_LOG: Message = {
  name: 'log-questionnaire-errors',
  resourceType: 'Parameters',
  profile: () => dtr('dtr-log-errors-input-parameters'),
  resembles: (body) => namesIn(body).includes('questionnaire') && namesIn(body).includes('operationOutcome'),
  respell(body) {
    const [wrapper] = objectsOf(objectOf(body).parameter).filter(({ name }) => name === 'resource');
    return eachParameter(wrapper?.resource ?? body, (parameter) => ({
      ...parameter,
      name: LOG_NAMES.get(parameter.name) ?? parameter.name,
    }));
  },
  checks: [],
  isAdvice: true,
  reads: new Reads({ Parameters: 'parameter!' }),
};
