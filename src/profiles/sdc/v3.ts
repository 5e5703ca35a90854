// The rule set of SDC (Structured Data Capture), as far as filled-in forms need it.
import { type JsonObject, objectsOf } from '../../fhir/json.js';
import { CORE } from '../../fhir/systems.js';
import { holds, must, only, profile, type RuleSet, required, to } from '../notation.js';
import { hasChoice } from '../predicates.js';
import { valued } from '../us-core/extensions.js';
import { sdc } from './urls.js';

function answersOnce(parent: JsonObject): boolean {
  const items = objectsOf(parent.item);
  const answered = items.filter(({ answer }) => objectsOf(answer).some((given) => hasChoice(given, 'value')));
  return (
    new Set(answered.map(({ linkId }) => linkId)).size === answered.length &&
    [...items, ...objectsOf(parent.answer)].every(answersOnce)
  );
}

/** The QuestionnaireResponses of Structured Data Capture 3.0.0. US Core and DTR build theirs on the first. */
export const SDC_3: RuleSet = {
  version: '3.0.0',
  sheets: {
    [sdc('questionnaireresponse')]: profile('QuestionnaireResponse', {
      '': must('sdcqr-2', 'Expected the answers to one question under one item', answersOnce),
      'extension:signature': holds('0..*', `${CORE}questionnaireresponse-signature`),
      'extension:completionMode': holds('0..1', `${CORE}questionnaireresponse-completionMode`),
      ...required('questionnaire', 'authored'),
      'questionnaire.extension:questionnaireDisplay': holds('0..1', `${CORE}display`),
      'item.extension:itemMedia': holds('0..1', sdc('questionnaire-itemMedia')),
      'item.extension:ItemSignature': holds('0..*', `${CORE}questionnaireresponse-signature`),
      'item.answer.extension:itemAnswerMedia': holds('0..1', sdc('questionnaire-itemAnswerMedia')),
      'item.answer.extension:ordinalValue': holds('0..1', `${CORE}ordinalValue`),
    }),
    [sdc('questionnaireresponse-adapt')]: profile('QuestionnaireResponse', {
      ...required('contained', 'questionnaire', 'authored'),
      subject: ['1..', to('Patient')],
    }),
    [sdc('questionnaire-itemMedia')]: valued(
      'Questionnaire.item QuestionnaireResponse.item ElementDefinition',
      only('Attachment'),
    ),
    [sdc('questionnaire-itemAnswerMedia')]: valued(
      'Questionnaire.item.answerOption QuestionnaireResponse.item.answer',
      only('Attachment'),
    ),
  },
  valueSets: [],
};
