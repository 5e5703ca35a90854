import { join } from 'node:path';
import type { FileProblem } from '../../platform/errors.js';
import { questionsIn } from '../policies/criterion-schema.js';
import type { Policy } from '../policies/policy.js';
import { type Form, itemsUnder, pick } from './form.js';

/** Checks policies against their forms. A missing form is only a warning, since another server may serve it. */
export function checkPolicies(
  folder: string,
  policies: readonly Policy[],
  forms: readonly Form[],
  problems: FileProblem[],
  notes: FileProblem[],
): void {
  for (const { questionnaire, criteria, source } of policies) {
    if (!questionnaire) continue;
    const [, file = source, line] = /^(.*):(\d+)$/.exec(source) ?? [];
    const place = { file: join(folder, file), line: Number(line) || undefined };
    const form = pick(forms, questionnaire, (each) => each.questionnaire);
    if (!form)
      notes.push({
        ...place,
        cause: `the questionnaire ${questionnaire} is not in forms/, so DTR apps cannot get it here`,
      });
    const linkIds = form && itemsUnder(form.questionnaire).map(({ linkId }) => linkId);
    for (const question of questionsIn(criteria))
      if (linkIds && !linkIds.includes(question))
        problems.push({
          ...place,
          cause: `the policy names the question "${question}", which its form lacks; it has ${linkIds.slice(0, 30).join(', ')}`,
        });
  }
}
