// An adaptive form that is being filled in: the case that it is judged in, and which questions are still worth asking.

import type { Answer } from '../../fhir/answers.js';
import type { Day } from '../../fhir/dates.js';
import { type Case, NO_RECORDS, type PlanRules } from '../authorizations/case.js';
import { factsUnder } from '../authorizations/item-facts.js';
import type { Party } from '../authorizations/request.js';
import { requirementsFor } from '../authorizations/requirement.js';
import { isWorthAsking } from '../forms/open-questions.js';
import type { Member } from '../members/member.js';
import { NO_FACTS } from '../policies/criteria.js';
import type { FormSession } from './form-sessions.js';
export type Answers = ReadonlyMap<string, readonly Answer[]>;

/** An adaptive form that is being filled in for a known member and order. `id` is that of its coverage information. */
export type FormInUse = Readonly<{ id: string; session: FormSession; member: Member }>;

export const providerOf = (npis: readonly string[]): Party => ({
  npis,
  principals: npis,
  tins: [],
  otherIds: [],
});

export function caseOf(
  { session, member }: FormInUse,
  plan: PlanRules,
  today: Day,
  records = NO_RECORDS,
): Case {
  return {
    plan,
    member,
    enrollment: session.enrollment,
    provider: providerOf(session.requester?.npis ?? []),
    records,
    isCardOnly: !session.isIdentified,
    today,
  };
}

/** For a form that is made from questions, a test of whether one can still change the outcome. */
export function questionFilter(
  plan: PlanRules,
  url: string,
  use: FormInUse | undefined,
  today: Day,
): (linkId: string, answers: Answers) => boolean {
  const policy = plan.policies.policies.find(
    ({ questions, questionnaire }) => questions && questionnaire === url,
  );
  const [held, another] = use ? requirementsFor(use.session.item, caseOf(use, plan, today)) : [];
  const known =
    policy && use
      ? factsUnder(policy, use.session.item, another ? '' : (held?.plan ?? ''), caseOf(use, plan, today))
      : undefined;
  return (linkId, answers) => {
    const question = policy?.questions?.find(({ id }) => id === linkId);
    // Without its order a form has no service date, and so a date settles nothing.
    const answersTo = (id: string): readonly Answer[] =>
      known || policy?.questions?.some((each) => each.id === id && each.type !== 'date')
        ? (answers.get(id) ?? [])
        : [];
    return (
      !policy || !question || isWorthAsking(policy, question, { ...(known ?? NO_FACTS), answers: answersTo })
    );
  };
}
