// What the plan tells a provider at order time (CRD and DTR): whether a service is covered and needs authorization.

import { addDays, type Day } from '../../fhir/dates.js';
import { coveredUntil, NEEDS_NO_AUTHORIZATION, policyFor } from '../authorizations/apply-policies.js';
import { type Authorization, type Grant, itemNumber } from '../authorizations/authorization.js';
import type { RequestedItem } from '../authorizations/request.js';
import { coverageOn, type Member } from '../members/member.js';
import type { Policy } from '../policies/policy.js';
import type { PolicyBook } from '../policies/policy-book.js';
import { type Code, sameService, serviceKey } from '../policies/service-codes.js';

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
  /** The codes that the answer holds for. */
  codes?: readonly Code[];
  satisfiedBy?: Readonly<{ number: string; grant: Grant; provider?: string }>;
  expires?: Day;
}>;

export type OrderContext = Readonly<{
  member: Member;
  policies: PolicyBook;
  today: Day;
  /** The member's authorizations that the asker may know of, newest first. */
  authorizations: readonly Authorization[];
  /** Whether a request for an unknown or uncovered member is pended for a reviewer instead of rejected. */
  pendsUnknown: boolean;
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

function satisfying(
  item: RequestedItem,
  day: Day,
  { authorizations }: OrderContext,
): CoverageInfo['satisfiedBy'] {
  for (const { id, items, provider } of authorizations) {
    for (const { requested, decision } of items) {
      if (!('grant' in decision)) continue;
      const { grant } = decision;
      const granted = grant.service ? [[grant.service]] : requested.services;
      const isSame = item.services.every((codes) => granted.some((others) => sameService(codes, others)));
      const isWithin =
        grant.start <= day &&
        (item.end ?? day) <= grant.end &&
        (item.quantity ?? 0) <= (grant.quantity ?? Number.POSITIVE_INFINITY);
      if (isSame && isWithin)
        return { number: itemNumber(id, requested.sequence), grant, provider: provider.name };
    }
  }
  return undefined;
}

function describeRequirements({ documents, questionnaire, signed, reason }: Policy): string {
  const wanted = [
    ...(questionnaire ? ['the completed questionnaire'] : []),
    ...documents.map(({ name, loinc }) => `${name} (LOINC ${loinc})`),
  ];
  const sending = wanted.length
    ? ` Send with the request${signed ? ', digitally signed' : ''}: ${wanted.join('; ')}.`
    : '';
  return `Prior authorization is needed.${sending}${reason ? ` ${reason}` : ''}`;
}

/** Reads the same policy, for the same day and plan, as the decision on a request for this item would. Pure. */
export function coverageInfoFor(item: RequestedItem, situation: OrderContext): CoverageInfo {
  const { member, policies, today, pendsUnknown } = situation;
  const day = item.start ?? today;
  const coverage = coverageOn(member, day);
  const last = item.end ?? day;
  const until = coverage && coveredUntil(member, coverage);
  const begins = member.coverages.find(({ start }) => day < start && start <= last)?.start;
  if (!coverage && begins)
    return undetermined(`The member's coverage begins on ${begins}, after the order's first day.`);
  if (until && until < last && until < today)
    return undetermined(`The member's coverage ended on ${until}, before the order's last day.`);
  if (!coverage)
    return uncovered('no-active-coverage', `The member has no coverage on ${day}.`, pendsUnknown);
  const { plan } = coverage;
  const policy = item.concerns.length ? item.concerns.join(' ') : policyFor(item, plan, day, policies);
  const codes = item.services.flat().filter((code) => serviceKey(code));
  const ends = [addDays(today, ASSERTION_DAYS), until, typeof policy === 'string' ? undefined : policy.to];
  const [expires] = ends.flatMap((end) => end ?? []).sort();
  const common = { plan, codes, expires };
  const covered = (
    policy: Policy,
    authorization: CoverageInfo['authorization'],
    text: string,
  ): CoverageInfo => ({ ...common, policy, covered: 'covered', authorization, text });
  if (typeof policy !== 'string' && policy.stance === 'excluded')
    return { ...common, policy, covered: 'not-covered', text: policy.reason ?? '' };
  if (typeof policy !== 'string' && policy.stance === 'no-authorization')
    return covered(policy, 'no-auth', policy.reason ?? NEEDS_NO_AUTHORIZATION);
  const satisfiedBy =
    item.concerns.length || codes.length === 0 ? undefined : satisfying(item, day, situation);
  if (satisfiedBy) {
    const { number, grant } = satisfiedBy;
    return {
      ...common,
      satisfiedBy,
      covered: 'covered',
      authorization: 'satisfied',
      expires: [expires ?? grant.end, grant.end].sort()[0],
      text: `Authorization ${number} covers this service.`,
    };
  }
  if (typeof policy !== 'string') return covered(policy, 'auth-needed', describeRequirements(policy));
  const needsCode = codes.length === 0 && item.concerns.length === 0;
  const text = needsCode ? 'The order has no billing code, such as CPT, HCPCS, NDC or RxNorm.' : policy;
  return {
    ...common,
    needsCode,
    covered: 'conditional',
    authorization: 'conditional',
    text: `${text} A reviewer will decide a prior authorization request.`,
  };
}
