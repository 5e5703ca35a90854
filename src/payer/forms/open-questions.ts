// Which of a policy's questions can still change the outcome.

import { type Facts, openTests, resultOfAll, testCriteria } from '../policies/criteria.js';
import { type Policy, type Question, questionsIn, testsOf } from '../policies/policy.js';

/**
 * A question that no criterion reads is for a reviewer. It is asked unless a rule will approve on the other answers.
 *
 * @param facts what is known, with the answers to the questions before this one
 */
export function isWorthAsking(policy: Policy, { id, required }: Question, facts: Facts): boolean {
  const { appliesWhen = [], criteria, approve } = policy;
  const read = questionsIn(testsOf(policy));
  if (required || read.length === 0) return true;
  if (!read.includes(id))
    return !approve || resultOfAll(testCriteria([...appliesWhen, ...criteria], facts)) !== 'met';
  const open = [...openTests(appliesWhen, facts), ...openTests([...appliesWhen, ...criteria], facts)];
  return questionsIn(open).includes(id);
}
