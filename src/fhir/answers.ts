import type { Questionnaire, QuestionnaireResponse, QuestionnaireResponseItem } from '@medplum/fhirtypes';
import { addTo } from '../platform/maps.js';
import { choiceOf, isObject, type JsonObject, listOf, objectOf, textOf } from './json.js';

/** A quantity stays whole, as its number means nothing without its unit. */
export type Answer = string | number | boolean | JsonObject;

/** A response's answers by linkId. A coding gives its code. */
export function answersOf(response: QuestionnaireResponse): Map<string, Answer[]> {
  const answers = new Map<string, Answer[]>();
  const visit = ({ linkId, answer = [], item = [] }: QuestionnaireResponseItem): void => {
    for (const given of answer) {
      const value = choiceOf(given as JsonObject, 'value');
      const scalar = value?.[0] === 'valueCoding' ? objectOf(value[1]).code : value?.[1];
      if (isAnswer(scalar)) addTo(answers, linkId, scalar);
      given.item?.forEach(visit);
    }
    item.forEach(visit);
  };
  response.item?.forEach(visit);
  return answers;
}

function isAnswer(value: unknown): value is Answer {
  return (
    isObject(value) || typeof value === 'string' || typeof value === 'number' || typeof value === 'boolean'
  );
}

/** The Questionnaire that an adaptive response holds inside it. */
export function containedForm({
  contained,
  questionnaire,
}: QuestionnaireResponse): Questionnaire | undefined {
  const found = contained?.find(({ id }) => `#${id}` === questionnaire);
  return found?.resourceType === 'Questionnaire' ? found : undefined;
}

/** The form that a contained Questionnaire is a copy of. The validator and the policies must agree on this. */
export function originalOf({ derivedFrom, url }: JsonObject): string | undefined {
  return textOf(listOf(derivedFrom)[0]) ?? textOf(url);
}

/** The canonical URL of the form that a response answers. */
export function formOf(response: QuestionnaireResponse): string | undefined {
  const copy = containedForm(response);
  return copy ? originalOf(objectOf(copy)) : response.questionnaire;
}
