import type { Questionnaire, QuestionnaireItem, QuestionnaireResponseItem } from '@medplum/fhirtypes';
import { objectOf } from '../../fhir/json.js';
import { isEnabled } from '../../validation/forms/enable-when.js';
import { valuesUnder } from '../../validation/forms/response.js';
import { itemsUnder } from './form.js';

/** The state of an adaptive form. `fresh` counts the new questions, and the form is complete when it is 0. */
export type Step = Readonly<{
  /** The items that were asked before. `items` has all that apply now, these included. */
  asked: QuestionnaireItem[];
  items: QuestionnaireItem[];
  fresh: number;
  answers: QuestionnaireResponseItem[];
}>;

/**
 * Works the form out from the start, since an earlier answer may have changed. What no longer applies is dropped with
 * its answers. New items come together, up to the first whose condition waits for one of them (spec-36).
 *
 * @param isWanted whether an item is worth asking after these answers. New items then come one at a time.
 */
export function nextStep(
  form: Questionnaire,
  askedBefore: readonly string[],
  given: readonly QuestionnaireResponseItem[],
  isWanted?: (linkId: string, answers: QuestionnaireResponseItem[]) => boolean,
): Step {
  const step = {
    asked: [] as QuestionnaireItem[],
    items: [] as QuestionnaireItem[],
    answers: [] as QuestionnaireResponseItem[],
  };
  const values = new Map<unknown, unknown[]>();
  const open = new Set<string>();
  for (const item of form.item ?? []) {
    const { enableWhen = [], enableBehavior, ...unconditional } = item;
    if (enableWhen.some(({ question }) => open.has(question)) || (isWanted && open.size > 0)) break;
    if (isWanted?.(item.linkId, step.answers) === false) continue;
    if (!isEnabled(objectOf(item), (linkId) => values.get(linkId) ?? [])) continue;
    step.items.push(unconditional);
    const answers = given.filter(({ linkId }) => linkId === item.linkId);
    if (askedBefore.includes(item.linkId)) {
      step.asked.push(unconditional);
      step.answers.push(...answers);
      for (const [linkId, list] of valuesUnder({ item: answers })) values.set(linkId, list);
    } else
      for (const { linkId, type } of [item, ...itemsUnder(item)]) if (type !== 'display') open.add(linkId);
  }
  return { ...step, fresh: open.size };
}
