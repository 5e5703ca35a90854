import type { Questionnaire, QuestionnaireItem } from '@medplum/fhirtypes';
import { extensionOf } from '../../fhir/elements.js';
import { choiceOf, objectOf } from '../../fhir/json.js';
import { SDC } from '../../fhir/systems.js';
import type { FileProblem } from '../../platform/errors.js';
import { ADAPTIVE, itemsUnder } from './form.js';
import type { Place } from './sources.js';

const NUMBER = ['answerInteger', 'answerDecimal'];

/** What a condition can compare a question with. A choice can have options of several types, so it is not listed. */
const COMPARABLE: Readonly<Record<string, readonly string[] | undefined>> = {
  boolean: ['answerBoolean'],
  integer: NUMBER,
  decimal: NUMBER,
  string: ['answerString'],
  text: ['answerString'],
  quantity: ['answerQuantity'],
  date: ['answerDate', 'answerDateTime'],
  dateTime: ['answerDate', 'answerDateTime'],
};

/** Finds the linkIds that repeat, and the conditions that could never hold. */
export function checkItems(form: Questionnaire, place: Place, problems: FileProblem[]): void {
  const fault = (linkId: string, cause: string): void => void problems.push(place.at(`"${linkId}"`, cause));
  const items = new Map<string, QuestionnaireItem>();
  for (const item of itemsUnder(form)) {
    if (items.has(item.linkId)) fault(item.linkId, `the linkId "${item.linkId}" is used twice`);
    items.set(item.linkId, item);
  }
  const order = [...items.keys()];
  for (const item of items.values()) {
    for (const condition of item.enableWhen ?? []) {
      const { question, operator } = condition;
      const [asked, [key = ''] = []] = [items.get(question), choiceOf(objectOf(condition), 'answer')];
      if (!asked && !extensionOf(form, `${SDC}assembleContext`))
        fault(question, `a condition names the question "${question}", which the form lacks`);
      if (asked && operator !== 'exists' && COMPARABLE[asked.type]?.includes(key) === false)
        fault(
          item.linkId,
          `the condition of "${item.linkId}" has ${key}, and "${question}" is of the type ${asked.type}`,
        );
      if (
        extensionOf(form, ADAPTIVE) &&
        form.item?.includes(item) &&
        order.indexOf(question) >= order.indexOf(item.linkId)
      )
        fault(
          item.linkId,
          `an adaptive form is asked in order, so "${question}" must come before "${item.linkId}", which depends on it`,
        );
    }
  }
}
