// Gathers the facts that a policy's criteria read, from one item and its case.

import { addDays, type Day, type DaySpan, daysBetween, earliest } from '../../fhir/dates.js';
import { present } from '../../fhir/elements.js';
import { bare } from '../../validation/definitions/definition.js';
import { ageOn } from '../members/member.js';
import { answersFrom, type Chart } from '../policies/clinical.js';
import { UNKNOWN } from '../policies/comparison.js';
import type { Facts } from '../policies/criteria.js';
import { type ListedFact, type NumberFact, type Policy, ruleKey } from '../policies/policy.js';
import { factOfPlan } from '../policies/scope.js';
import { inAnyRange } from '../policies/service-codes.js';
import { factorOf, isDays } from '../policies/units.js';
import { isFor } from './asks.js';
import { type Case, isUnderPolicy } from './case.js';
import { isStay } from './history-checks.js';
import { oncePerItem, sameServiceRanges } from './member-history.js';
import { exemptibleNpis, networkStatus } from './provider-standing.js';
import { type Evidence, type FilledForm, type RequestedItem, spanAsked } from './request.js';

/**
 * The responses to the policy's questionnaire. One sent as an attachment counts only if it is the latest, and
 * then alone.
 */
export function formsFor(
  { questionnaire }: Policy,
  { sequence }: RequestedItem,
  evidence?: Evidence,
): FilledForm[] {
  if (!questionnaire || !evidence) return [];
  const all = evidence.forms.filter(
    (form) => bare(form.questionnaire) === bare(questionnaire) && isFor(sequence, form),
  );
  return all.at(-1)?.apart ? all.slice(-1) : all.filter(({ apart }) => !apart);
}

/** A form for care that was already given is as old as it was on that day. */
export const ageOfForm = ({ authored }: FilledForm, start: Day, today: Day): number | undefined =>
  authored ? Math.max(0, daysBetween(authored, earliest(start, today))) : undefined;

/** The quantity of an item and of the request's other items under its policy, so that splitting it gains nothing. */
function quantityInAll(item: RequestedItem, policy: Policy, plan: string, facts: Case): number | undefined {
  const own = sameServiceRanges(item, undefined);
  const isUnder = isUnderPolicy(policy, plan, item.start ?? facts.today, facts);
  const siblings = facts.records.history.filter(
    (entry) =>
      entry.isSibling &&
      entry.kind === 'approved' &&
      (policy.approve?.per === 'code' ? inAnyRange(entry.service, own) : isUnder(entry)),
  );
  return (
    item.quantity && oncePerItem(siblings).reduce((sum, { quantity = 0 }) => sum + quantity, item.quantity)
  );
}

/** The days that an item asks for, by its period or its quantity, whichever is more. */
function lengthOfStay(item: RequestedItem, span: DaySpan): number | undefined {
  const unit = item.particulars?.unit;
  const factor = isDays(unit) || isStay(item) ? factorOf(unit, 'days') : undefined;
  const lengths = present([
    item.end && daysBetween(span.start, span.end) + 1,
    (factor ?? 0) * (item.quantity ?? 0),
  ]);
  return lengths.length ? Math.max(...lengths) : undefined;
}

/** The days on which an earlier approval makes a request a renewal. */
export const renewalSpan = (start: Day): DaySpan => ({
  start: addDays(start, -365),
  end: addDays(start, -1),
});

/** A renewal follows an approval. Where the provider's word and the history disagree, a person settles it. */
function initialOrRenewal(
  item: RequestedItem,
  policy: Policy,
  start: Day,
  { records }: Case,
): string | undefined {
  if (records.isPartial) return undefined;
  const [same, span] = [sameServiceRanges(item, policy), renewalSpan(start)];
  const earlier = records.history.filter(
    (entry) =>
      (entry.kind === 'approved' || entry.kind === 'former') &&
      !entry.isSibling &&
      entry.start <= span.end &&
      entry.end >= span.start &&
      inAnyRange(entry.service, same),
  );
  const isClaimed = item.certification === 'renewal' || item.certification === 'extension';
  if (earlier.some(({ isOwn }) => isOwn || isClaimed)) return 'renewal';
  return isClaimed || earlier.length > 0 ? undefined : 'initial';
}

/** How far from today a caller with only a card can have an age judged. With any day, it could find the birth date. */
const CARD_ONLY_DAYS = 31;

export function factsUnder(policy: Policy, item: RequestedItem, plan: string, facts: Case): Facts {
  const { member, today, evidence, records } = facts;
  const span = spanAsked(item, today);
  const forms = formsFor(policy, item, evidence);
  // Two responses to one questionnaire may disagree, and a rule does not choose between them.
  const filled = forms.length === 1 ? forms[0] : undefined;
  const chart: Chart = {
    day: span.start,
    today,
    records: evidence?.clinical,
    allDiagnoses: evidence?.diagnoses ?? item.diagnoses,
  };
  const numbers: Record<NumberFact, () => number | undefined> = {
    age: () =>
      facts.isCardOnly && Math.abs(daysBetween(today, span.start)) > CARD_ONLY_DAYS
        ? undefined
        : ageOn(member, span.start),
    quantity: () => quantityInAll(item, policy, plan, facts),
    stay: () => lengthOfStay(item, span),
    'form-age': () => filled && ageOfForm(filled, span.start, today),
  };
  const listed = (fact: ListedFact): string | readonly string[] | undefined => {
    switch (fact) {
      case 'place':
        return item.placeOfService;
      case 'modifier':
        return item.particulars && (item.particulars.modifiers?.toUpperCase().split(',') ?? []);
      case 'revenue':
        return item.facility?.revenue;
      case 'level-of-care':
        return item.facility?.levelOfCare;
      case 'gender':
        return member.gender === 'unknown' ? undefined : member.gender;
      case 'provider': {
        const npis = exemptibleNpis(item, facts.provider);
        return npis.length ? npis : undefined;
      }
      case 'network':
        // An order that names no performer may yet be sent to anyone.
        return !evidence && !item.performers ? undefined : networkStatus(item, plan, span, facts);
      case 'request':
        return initialOrRenewal(item, policy, span.start, facts);
      default:
        return factOfPlan(fact, facts.plan.settings.plans[plan]);
    }
  };
  return {
    ...chart,
    diagnoses: item.diagnoses,
    hasOtherDiagnoses: item.hasOtherDiagnoses || evidence?.hasOtherDiagnoses,
    number: (fact) => numbers[fact](),
    listed(fact) {
      const given = listed(fact);
      return typeof given === 'string' ? [given] : given;
    },
    answers(id) {
      const question = forms.length > 1 ? undefined : policy.questions?.find((each) => each.id === id);
      return filled?.answers.get(id) ?? (question ? answersFrom(question, chart) : []);
    },
    evaluate(expression) {
      // Without the form, an expression that reads it would take every answer for absent.
      if (policy.questionnaire && !filled && /QuestionnaireResponse/.test(expression.source)) return [];
      return evidence?.evaluate?.(expression, item.sequence) ?? [];
    },
    cql: (rule) => records.cql?.get(ruleKey(rule)) ?? UNKNOWN,
  };
}

/** The facts that choose a policy. The quantity is that of all the request's lines for the service, whatever becomes of them. */
export function factsToChoose(policy: Policy, item: RequestedItem, plan: string, facts: Case): Facts {
  const known = factsUnder(policy, item, plan, facts);
  return {
    ...known,
    number: (fact) =>
      fact === 'quantity' ? (facts.totalOf ? facts.totalOf(item) : item.quantity) : known.number(fact),
  };
}

/** The same facts, with the request's records in place of the form wherever both answer a question. */
export function byRecords({ questions = [] }: Policy, known: Facts): Facts {
  return {
    ...known,
    answers(id) {
      const recorded = questions.flatMap((question) =>
        question.id === id ? answersFrom(question, known) : [],
      );
      return recorded.length ? recorded : known.answers(id);
    },
  };
}
