// What the plan tells a provider at order time (CRD and DTR): whether a service is covered and needs authorization.

import { addDays, type Day, earliest } from '../../fhir/dates.js';
import type { Grant } from '../authorizations/authorization.js';
import type { Case } from '../authorizations/case.js';
import { candidatesFor } from '../authorizations/choose-policy.js';
import { factsUnder } from '../authorizations/item-facts.js';
import { formToChoose, wantsForm } from '../authorizations/policy-evidence.js';
import { type RequestedItem, spanAsked } from '../authorizations/request.js';
import { type Requirement, requirementsFor, WHICH_COVERAGE } from '../authorizations/requirement.js';
import { honouredEntries } from '../authorizations/transition.js';
import { type Policy, testsIn } from '../policies/policy.js';
import { type Code, serviceKey, servicesNamed } from '../policies/service-codes.js';
import { isKnownUnit } from '../policies/units.js';

export type CoverageReason = 'no-member-found' | 'coverage-not-found' | 'no-active-coverage' | 'technical';

/** The plan's answer about an order, before any request is made. `indeterminate` never means no. */
export type CoverageInfo = Readonly<{
  covered: 'covered' | 'not-covered' | 'conditional' | 'indeterminate';
  authorization?: 'no-auth' | 'auth-needed' | 'satisfied' | 'conditional' | 'indeterminate';
  text: string;
  cause?: CoverageReason;
  /** Whether adding a billing code to the order would allow a definite answer. */
  needsCode?: boolean;
  plan?: string;
  policy?: Policy;
  /** The form to fill in, unless the order meets the criteria without it. */
  questionnaire?: string;
  /** Whether the answer depends on who orders or gives the care, or on the other orders' quantities. */
  isProvisional?: boolean;
  /** The codes that the answer holds for. */
  codes?: readonly Code[];
  satisfiedBy?: Readonly<{ number: string; grant: Grant; provider?: string }>;
  expires?: Day;
}>;

/** How long an answer holds at most. */
const ASSERTION_DAYS = 90;

export const undetermined = (text: string, cause?: CoverageReason): CoverageInfo => ({
  covered: 'indeterminate',
  authorization: 'indeterminate',
  text,
  cause,
});

/**
 * The answer for an unknown or uncovered member. It is `indeterminate` if the plan has a reviewer check such
 * requests.
 */
export function uncovered(cause: CoverageReason, text: string, pendsUnknown: boolean): CoverageInfo {
  return pendsUnknown
    ? undetermined(`${text} A reviewer will check a prior authorization request.`, cause)
    : { covered: 'not-covered', text, cause };
}

/** An approval in the history that covers all of an order. A former payer's counts for as long as it is honoured. */
function satisfying(
  item: RequestedItem,
  { plan, stretch }: Requirement,
  facts: Case,
): CoverageInfo['satisfiedBy'] {
  const { history } = facts.records;
  const asked = spanAsked(item, facts.today);
  const covering = [
    ...history.filter(({ kind }) => kind === 'approved'),
    ...honouredEntries(history, stretch, facts.plan.settings),
  ].filter(
    (entry) =>
      entry.isOwn &&
      (entry.plan ?? plan) === plan &&
      entry.start <= asked.start &&
      asked.end <= entry.end &&
      (item.quantity ?? 0) <= (entry.quantity ?? Number.POSITIVE_INFINITY),
  );
  const names = (number: string, codes: readonly Code[]): boolean =>
    covering.some(
      (entry) =>
        entry.number === number &&
        servicesNamed(codes).includes(`${entry.service.family} ${entry.service.code}`),
    );
  const found = covering.find(({ number }) => item.services.every((codes) => names(number, codes)));
  if (!found) return undefined;
  const { number, decided: issued, start, end, quantity, unit, providerName } = found;
  return {
    number,
    grant: { issued, start, end, quantity, unit: unit && isKnownUnit(unit) ? unit : undefined },
    provider: providerName,
  };
}

function describeRequirements(
  { documents, signed, reason }: Policy,
  questionnaire: string | undefined,
): string {
  const wanted = [
    ...(questionnaire ? ['the completed questionnaire'] : []),
    ...documents.map(({ name, loinc }) => `${name} (LOINC ${loinc})`),
  ];
  const sending = wanted.length
    ? ` Send with the request${signed ? ', digitally signed' : ''}: ${wanted.join('; ')}.`
    : '';
  return `Prior authorization is needed.${sending}${reason ? ` ${reason}` : ''}`;
}

function answerUnder(requirement: Requirement, item: RequestedItem, facts: Case): CoverageInfo {
  const { today } = facts;
  const { plan, stretch, policy } = requirement;
  const { start, end } = spanAsked(item, today);
  if (stretch.start > start)
    return undetermined(`The member's coverage begins on ${stretch.start}, after the order's first day.`);
  if (stretch.end && stretch.end < end && stretch.end < today)
    return undetermined(`The member's coverage ended on ${stretch.end}, before the order's last day.`);
  const codes = item.services.flat().filter((code) => serviceKey(code));
  const exemptUntil = requirement.kind === 'not-required' ? requirement.exemption?.end : undefined;
  const expires = earliest(addDays(today, ASSERTION_DAYS), stretch.end, policy?.to, exemptUntil);
  const common = { plan, codes, expires };
  if (requirement.kind === 'excluded')
    return { ...common, policy, covered: 'not-covered', text: requirement.text };
  if (requirement.kind === 'not-required')
    return {
      ...common,
      policy: requirement.exemption ? undefined : policy,
      covered: 'covered',
      authorization: 'no-auth',
      text: requirement.text,
    };
  const satisfiedBy =
    item.concerns.length || codes.length === 0 ? undefined : satisfying(item, requirement, facts);
  if (satisfiedBy)
    return {
      ...common,
      satisfiedBy,
      covered: 'covered',
      authorization: 'satisfied',
      expires: earliest(expires, satisfiedBy.grant.end),
      text: `Authorization ${satisfiedBy.number} covers this service.`,
    };
  if (requirement.kind === 'authorization') {
    const governing = requirement.policy;
    const questionnaire = wantsForm(governing, factsUnder(governing, item, plan, facts))
      ? governing.questionnaire
      : undefined;
    return {
      ...common,
      policy,
      questionnaire,
      covered: 'covered',
      authorization: 'auth-needed',
      text: describeRequirements(governing, questionnaire),
    };
  }
  const needsCode = codes.length === 0 && item.concerns.length === 0;
  const { open } = requirement;
  const [likely] = open?.policies ?? [];
  return {
    ...common,
    needsCode,
    questionnaire: open && likely && formToChoose(likely, open.results, item, facts),
    ...conditional(
      needsCode ? 'The order has no billing code, such as CPT, HCPCS, NDC or RxNorm.' : requirement.text,
      open && 'A prior authorization request will settle it.',
    ),
  };
}

const conditional = (
  text: string,
  advice = 'A reviewer will decide a prior authorization request.',
): CoverageInfo => ({
  covered: 'conditional',
  authorization: 'conditional',
  text: `${text} ${advice}`,
});

const isChosenByMore = (item: RequestedItem, plan: string, { plan: { policies }, today }: Case): boolean =>
  policies.hasConditions &&
  candidatesFor(item, plan, item.start ?? today, policies).some(({ appliesWhen = [] }) =>
    testsIn(appliesWhen).some(({ kind }) => kind === 'network' || kind === 'provider' || kind === 'quantity'),
  );

/** Gives the first half of the decision that a request for this item would get, from the same case. Pure. */
export function coverageInfoFor(item: RequestedItem, facts: Case): CoverageInfo {
  const requirements = requirementsFor(item, facts);
  const isProvisional = requirements.some(({ plan }) => isChosenByMore(item, plan, facts));
  const answers = requirements.map((requirement) => ({
    ...answerUnder(requirement, item, facts),
    isProvisional,
  }));
  const [first] = answers;
  if (!first)
    return uncovered(
      'no-active-coverage',
      `The member has no coverage on ${item.start ?? facts.today}.`,
      facts.plan.settings.unknown_member === 'pend',
    );
  const isAgreed = answers.every(
    ({ covered, authorization }) => covered === first.covered && authorization === first.authorization,
  );
  return (
    answers.find(({ satisfiedBy }) => satisfiedBy) ??
    (isAgreed ? first : { codes: first.codes, isProvisional, ...conditional(WHICH_COVERAGE) })
  );
}
