import type { FileProblem } from '../../platform/errors.js';
import { type Policy, questionsIn, testsOf } from '../policies/policy.js';
import { placeOfPolicy } from '../policies/read-policy.js';
import { type Form, itemsUnder, pick } from './form.js';

/** Checks policies against their forms. A missing form is only a warning, since another server may serve it. */
export function checkPolicies(
  folder: string,
  policies: readonly Policy[],
  forms: readonly Form[],
  problems: FileProblem[],
  notes: FileProblem[],
): void {
  for (const policy of policies) {
    const { questionnaire, questions } = policy;
    const place = placeOfPolicy(folder, policy);
    for (const test of testsOf(policy))
      if (test.kind === 'fhirpath' && test.unknownElement)
        notes.push({
          ...place,
          cause: `fhirpath: FHIR has no element named "${test.unknownElement}", so this criterion goes to a reviewer`,
        });
    if (!questionnaire || questions) continue;
    const form = pick(forms, questionnaire, (each) => each.questionnaire);
    if (!form)
      notes.push({
        ...place,
        cause: `the questionnaire ${questionnaire} is not in forms/, so DTR apps cannot get it here`,
      });
    const linkIds = form && itemsUnder(form.questionnaire).map(({ linkId }) => linkId);
    for (const question of questionsIn(testsOf(policy)))
      if (linkIds && !linkIds.includes(question))
        problems.push({
          ...place,
          cause: `the policy names the question "${question}", which its form lacks; it has ${linkIds.slice(0, 30).join(', ')}`,
        });
  }
}
