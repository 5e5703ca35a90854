// Decides items by rule. Rules approve, pend or ask for documents. They deny only for an exclusion or a day without
// coverage, and approve in part only at a limit of the benefit.

import { present } from '../../fhir/elements.js';
import { nonEmpty } from '../../fhir/json.js';
import type { Policy } from '../policies/policy.js';
import { servicesNamed } from '../policies/service-codes.js';
import { rulesOf } from '../settings/line-rules.js';
import { describeNeeds } from './asks.js';
import {
  A_REVIEWER_DECIDES,
  type Basis,
  type Counted,
  type Decision,
  forReview,
  type Grant,
  type Item,
  type Need,
} from './authorization.js';
import type { Case } from './case.js';
import { measure, periodFor } from './grant-by-rule.js';
import { isStay } from './history-checks.js';
import { held, holdsOn, type ItemCase, takingBack, withFindings } from './holds.js';
import { counted, type HistoryEntry, siblingAdder } from './member-history.js';
import { examine, formToChoose, restsOnOf } from './policy-evidence.js';
import { type Evidence, type RequestedItem, spanAsked } from './request.js';
import { POLICY_CHANGES, type Requirement, requirementsFor, WHICH_COVERAGE } from './requirement.js';
import { honouringGrant, transitionFor } from './transition.js';
import { allowancesOf } from './usage.js';

/** `kept` are the request's other items, which keep their decisions. `earlier` are the items as they were before. */
export type Lines = Readonly<{ kept?: readonly Item[]; earlier?: readonly Item[] }>;

function totalsOf(items: readonly RequestedItem[]): Case['totalOf'] {
  const nameOf = ({ services }: RequestedItem): string => servicesNamed(services.flat())[0] ?? '';
  const totals = new Map<string, number>();
  return (item) => {
    if (totals.size === 0)
      for (const each of items.filter(({ cancelled }) => !cancelled))
        totals.set(nameOf(each), (totals.get(nameOf(each)) ?? 0) + Math.max(0, each.quantity ?? 0));
    return item.quantity && totals.get(nameOf(item));
  };
}

/** Pure. Each item sees those before it as part of the history, where a rule could count them. */
export function decideItems(
  items: readonly RequestedItem[],
  evidence: Evidence,
  facts: Case,
  { kept = [], earlier = [] }: Lines = {},
): Item[] {
  const history = [...facts.records.history];
  const diagnoses = [...new Set([...(evidence.diagnoses ?? []), ...items.flatMap((item) => item.diagnoses)])];
  const shared = {
    ...facts,
    totalOf: totalsOf([...kept.map(({ requested }) => requested), ...items]),
    evidence: { ...evidence, diagnoses },
    records: { ...facts.records, history },
  };
  const before = new Map(earlier.map((item) => [item.requested.sequence, item]));
  const add = siblingAdder(history, facts.today);
  for (const item of kept) add(item, true);
  return items.map((requested) => {
    const itemCase = { ...shared, before: before.get(requested.sequence) };
    const requirements = requested.cancelled ? [] : requirementsFor(requested, itemCase);
    const item = honoringAssertion(decideItem(requested, requirements, itemCase));
    const isCounted = requirements.some(
      ({ policy }) => policy && (allowancesOf(policy).length > 0 || policy.criteria.length > 0),
    );
    if (isCounted || isStay(requested) || item.decision.basis.honours) add(item, false);
    return item;
  });
}

/** Sends an item to a reviewer if the policy contradicts a coverage assertion that still holds (CRD found-11). */
function honoringAssertion(item: Item): Item {
  const { decision } = item;
  const { advised } = item.requested;
  const isContradicted =
    advised?.covered === 'covered' &&
    (decision.outcome === 'denied' || (advised.authorization === 'no-auth' && decision.outcome === 'pended'));
  if (!isContradicted) return item;
  const told = advised.authorization === 'no-auth' ? 'covered without authorization' : 'covered';
  return {
    ...item,
    decision: forReview(
      `On ${advised.day} the plan said that this was ${told}, and its rules now say otherwise. A reviewer will decide.`,
      { ...decision.basis, restsOn: undefined },
    ),
  };
}

/** What a provider would see of a decision, by which two are compared. */
const resultOf = (decision: Decision): string =>
  JSON.stringify([
    decision.outcome,
    'grant' in decision && decision.grant,
    'needs' in decision && decision.needs,
  ]);

function decideItem(requested: RequestedItem, requirements: readonly Requirement[], facts: ItemCase): Item {
  if (requested.cancelled) return { requested, decision: { outcome: 'cancelled', basis: {} } };
  const [first, ...others] = requirements.map(
    (requirement): Item => ({
      requested,
      plan: requirement.plan,
      decision: decideUnder(requirement, requested, facts),
      system: (
        requirement.policy ?? (requirement.kind === 'review' ? requirement.open?.policies[0] : undefined)
      )?.reviewBy,
    }),
  );
  if (!first) return { requested, decision: withoutCoverage(requested, facts) };
  if (others.length === 0) return first;
  const otherPlans = others.flatMap(({ plan }) => plan ?? []);
  if (others.every(({ decision }) => resultOf(decision) === resultOf(first.decision)))
    return first.decision.outcome === 'pended' ? { ...first, otherPlans } : first;
  const all = [first, ...others];
  const findings = all.map(({ plan, decision }) => `Under ${plan} it would be ${decision.outcome}.`);
  // A reviewer starts from the first plan to pay that does not exclude the service.
  const likely = all.find(({ decision }) => decision.outcome !== 'denied') ?? first;
  const { basis } = likely.decision;
  return {
    ...likely,
    otherPlans: all.flatMap(({ plan }) => (plan && plan !== likely.plan ? [plan] : [])),
    decision: forReview(`${WHICH_COVERAGE} ${A_REVIEWER_DECIDES}`, {
      ...basis,
      findings: [...findings, ...(basis.findings ?? [])],
    }),
  };
}

function withoutCoverage(requested: RequestedItem, { member, plan, today }: Case): Decision {
  const text = `The member has no coverage on ${requested.start ?? today}.`;
  return member.coverages.every((coverage) => rulesOf(plan.settings, coverage.plan).ruleMayDeny)
    ? { outcome: 'denied', reason: { kind: 'not-eligible', text }, basis: {} }
    : forReview(`${text} ${A_REVIEWER_DECIDES}`);
}

const cite = ({ name, source, hash }: Policy): Basis['policy'] => ({ name, source, hash });

/** The decision that honours a former payer's approval. One without a quantity is still held to this plan's limits. */
function honouring(
  former: HistoryEntry,
  grant: Grant,
  item: RequestedItem,
  requirement: Requirement,
  facts: ItemCase,
): Decision {
  const { policy } = requirement;
  const limited =
    policy?.limits && former.quantity === undefined
      ? measure(item, { ...requirement, policy: { ...policy, approve: undefined } }, facts)
      : undefined;
  const holds = [
    ...holdsOn(item, grant, requirement, facts),
    ...(limited?.holds ?? []),
    ...(limited?.cuts ?? []).map((cut) => ({ finding: `By its limit, ${cut}.` })),
  ];
  const basis = withFindings(
    { policy: policy && cite(policy), limits: nonEmpty(limited?.limits ?? []) },
    holds,
    [counted('transition', former), ...(limited?.history ?? [])],
  );
  if (holds.length) return held(holds, basis);
  return {
    outcome: 'approved',
    grant: { ...grant, quantity: grant.quantity ?? limited?.grant.quantity },
    basis: { ...basis, honours: former.quantity === undefined ? undefined : former.number },
  };
}

function decideUnder(requirement: Requirement, item: RequestedItem, facts: ItemCase): Decision {
  const { policy, stretch } = requirement;
  const basis = {
    policy: policy && cite(policy),
    restsOn: policy?.appliesWhen && nonEmpty(restsOnOf(policy)),
  };
  if (requirement.kind === 'excluded')
    return {
      outcome: 'denied',
      reason: { kind: 'not-covered', text: requirement.text },
      basis: { policy: basis.policy },
    };
  if (requirement.kind === 'not-required')
    return {
      outcome: 'not-required',
      reason: { kind: 'not-required', text: requirement.text },
      basis: { ...basis, exempt: requirement.exemption?.npi },
    };
  const former = transitionFor(item, stretch, facts, policy);
  const mayHonour = requirement.kind === 'authorization' || requirement.isUnnamed;
  const grant = former && mayHonour ? honouringGrant(item, former, requirement, facts) : undefined;
  const transition = former ? [counted('transition', former)] : [];
  if (former && grant) return honouring(former, grant, item, requirement, facts);
  if (requirement.kind === 'review') return leftToReviewer(requirement, item, facts, transition);
  // Where a new policy takes over during the period, the request must satisfy each.
  const first = applyPolicy(requirement, item, facts, transition);
  const later = requirement.successors.map((next) =>
    applyPolicy({ ...requirement, policy: next }, item, facts, transition),
  );
  if (later.every((decision) => resultOf(decision) === resultOf(first))) return first;
  const restsOn = [...new Set([first, ...later].flatMap((decision) => decision.basis.restsOn ?? []))];
  const pended = [first, ...later].find(({ outcome }) => outcome === 'pended');
  return pended
    ? { ...pended, basis: { ...pended.basis, restsOn } }
    : forReview(`${POLICY_CHANGES} ${A_REVIEWER_DECIDES}`, first.basis);
}

/** Where the choice of policy is open, the reviewer sees its conditions, and a form that would settle it is asked for. */
function leftToReviewer(
  { policy, plan, text, open }: Extract<Requirement, { kind: 'review' }>,
  item: RequestedItem,
  facts: ItemCase,
  transition: readonly Counted[],
): Decision {
  const holds = [
    ...(open
      ? [
          {
            finding: `The policy may be ${open.policies.map(({ name, source }) => `${name} (${source})`).join(' or ')}.`,
          },
        ]
      : []),
    ...holdsOn(item, spanAsked(item, facts.today), { plan }, facts),
  ];
  const conditions = open && { criteria: open.results, restsOn: open.policies.flatMap(restsOnOf) };
  const basis = withFindings({ policy: policy && cite(policy), ...conditions }, holds, transition);
  const [likely] = open?.policies ?? [];
  const questionnaire = open && likely && formToChoose(likely, open.results, item, facts);
  return questionnaire
    ? askingFor([{ kind: 'form', questionnaire, signed: likely.signed }], basis)
    : held(holds, basis, `${text} ${A_REVIEWER_DECIDES}`);
}

const askingFor = (needs: readonly Need[], basis: Basis, unanswered: readonly string[] = []): Decision => ({
  outcome: 'pended',
  reason: {
    kind: 'information-needed',
    text: present([
      describeNeeds(needs),
      unanswered.length > 0 && `It needs an answer to: ${unanswered.join(' ')}`,
    ]).join(' '),
  },
  needs,
  basis,
});

function applyPolicy(
  governed: Extract<Requirement, { kind: 'authorization' }>,
  item: RequestedItem,
  facts: ItemCase,
  transition: readonly Counted[],
): Decision {
  const { policy, plan } = governed;
  const { criteria, needs, unanswered, ...examined } = examine(policy, item, plan, facts);
  const { grant, cuts, history, limits, ...measured } = measure(item, governed, facts);
  const holds = [
    ...holdsOn(item, periodFor(item, governed, facts), governed, facts),
    ...examined.holds,
    ...measured.holds,
    ...(cuts.length ? takingBack(grant, facts.before) : []),
  ];
  const restsOn = restsOnOf(policy);
  const basis = withFindings({ policy: cite(policy), criteria, restsOn, limits: nonEmpty(limits) }, holds, [
    ...transition,
    ...history,
  ]);
  if (needs.length > 0) return askingFor(needs, basis, unanswered);
  // Once a criterion has failed, a form that is made from questions stops asking about the others.
  const hasFailed = policy.questions && criteria.some(({ result }) => result === 'not-met');
  const unmet = criteria
    .filter(({ result }) => result !== 'met' && !(hasFailed && result === 'unknown'))
    .map(({ name }) => name);
  if (unmet.length > 0)
    return held(holds, basis, `A reviewer will decide, as the request does not show: ${unmet.join('; ')}.`);
  if (!policy.approve) return held(holds, basis, policy.reason);
  if (holds.length > 0) return held(holds, basis);
  if (cuts.length === 0) return { outcome: 'approved', grant, basis };
  return {
    outcome: 'modified',
    grant,
    reason: { kind: 'plan-limit', text: `Approved in part: ${cuts.join('; ')}.` },
    basis,
  };
}
