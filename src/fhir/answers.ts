import type { QuestionnaireResponse, QuestionnaireResponseItem } from '@medplum/fhirtypes';
import { choiceOf, isObject, type JsonObject } from './json.js';

type Scalar = string | number | boolean;

/** A response's answers by linkId. A coding gives its code, and a quantity its number. */
export function answersOf(response: QuestionnaireResponse): Map<string, Scalar[]> {
  const answers = new Map<string, Scalar[]>();
  const visit = ({ linkId, answer = [], item = [] }: QuestionnaireResponseItem): void => {
    for (const given of answer) {
      const value = choiceOf(given as JsonObject, 'value');
      const scalar = isObject(value?.[1])
        ? value[1][value[0] === 'valueCoding' ? 'code' : 'value']
        : value?.[1];
      if (typeof scalar === 'string' || typeof scalar === 'number' || typeof scalar === 'boolean') {
        const known = answers.get(linkId);
        if (known) known.push(scalar);
        else answers.set(linkId, [scalar]);
      }
      given.item?.forEach(visit);
    }
    item.forEach(visit);
  };
  response.item?.forEach(visit);
  return answers;
}
