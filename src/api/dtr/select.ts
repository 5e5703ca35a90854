import type { Coverage, Parameters, Resource } from '@medplum/fhirtypes';
import { type Day, dayIn, lastDay } from '../../fhir/dates.js';
import { present } from '../../fhir/elements.js';
import { quote } from '../../fhir/json.js';
import { Refusal } from '../../fhir/outcome.js';
import { isRefused, type Refused } from '../../payer/access/refused.js';
import { NO_RECORDS, type PlanRules } from '../../payer/authorizations/case.js';
import { choosePolicy, type FactsFor } from '../../payer/authorizations/choose-policy.js';
import { factsUnder } from '../../payer/authorizations/item-facts.js';
import { wantsForm } from '../../payer/authorizations/policy-evidence.js';
import type { RequestedItem } from '../../payer/authorizations/request.js';
import type { ServedForm } from '../../payer/forms/form-book.js';
import { coveragesMeant, coveragesOn } from '../../payer/members/coverages.js';
import { NO_FACTS } from '../../payer/policies/criteria.js';
import { enrollmentOf } from '../enrollment.js';
import type { Validated } from '../http/fhir-input.js';
import type { Call, Exchange } from '../http/operation.js';
import { identityOf } from '../identity.js';
import { type Order, readOrder, referenceTo } from '../orders.js';
import { readContext, type Subject } from './context.js';
import type { DtrDeps } from './deps.js';
import { DIALECTS } from './dialect.js';

export type Selection = Readonly<{
  subject: Subject;
  forms: ReadonlyMap<ServedForm, readonly Order[]>;
  orders: readonly Order[];
  warnings: readonly string[];
  /** The id of the CRD coverage assertion that was given as the context. */
  assertionId?: string;
  /** The pended authorization that was given as the context, with the item that each form is owed for. */
  pended?: Readonly<{ id: string; items: ReadonlyMap<ServedForm | undefined, RequestedItem | undefined> }>;
  /** Whether the context is about the member, who was then found by name and birth date. */
  isIdentified: boolean;
}>;

const MOST_SELECTORS = 100;

/** @param known the member ids from the context, which outweigh a card's person code */
async function readSubject(
  coverages: readonly Coverage[],
  known: readonly string[],
  { trail, receivedAt }: Exchange,
  { directory, providerGuesses, plan: { settings } }: DtrDeps,
): Promise<Subject | Refused | undefined> {
  const today = dayIn(settings.time_zone, receivedAt);
  let throttle: Refused | undefined;
  for (const coverage of coverages.slice(0, 5)) {
    const identity = identityOf({}, [coverage]);
    const holders = await directory.cardholders(identity);
    const { all, coded } = holders;
    const named = all.filter(({ memberId }) => known.includes(memberId));
    const people = [named, coded].find(({ length }) => length > 0) ?? all;
    const enrollment = enrollmentOf({}, coverage);
    const plans = [
      ...new Set(
        people.flatMap((person) =>
          coveragesMeant(coveragesOn(person, today), enrollment, settings.plans).map(({ plan }) => plan),
        ),
      ),
    ];
    // A card without demographics counts as a guess, unless the context already names one of its holders.
    const counted = named.length
      ? holders
      : await providerGuesses.bareCard(identity, trail, {
          look: async () => holders,
          missOf: () => (plans.length ? undefined : 'unknown-card'),
        });
    if (isRefused(counted)) {
      throttle = counted;
      continue;
    }
    const member = people.length === 1 ? people[0] : undefined;
    if (member) trail.note({ memberId: member.memberId });
    if (plans.length)
      return {
        patient: coverage.beneficiary,
        coverage: referenceTo(coverage),
        member,
        plans,
        enrollment,
        cardIds: identity.ids,
        memberIds: people.map(({ memberId }) => memberId),
      };
  }
  return throttle;
}

/**
 * The forms of every policy that may govern an order, without those whose criteria the order meets already.
 * `fault` says why no policy does.
 */
function formsForOrder(
  item: RequestedItem,
  { member, plans, enrollment }: Subject,
  rules: PlanRules,
  today: Day,
): Readonly<{ canonicals: string[]; fault?: string }> {
  const provider = { npis: [], tins: [] };
  const choices = plans.map((plan) => {
    const factsFor: FactsFor = (policy) =>
      member
        ? factsUnder(policy, item, plan, {
            plan: rules,
            member,
            enrollment,
            provider,
            records: NO_RECORDS,
            isCardOnly: true,
            today,
          })
        : { ...NO_FACTS, diagnoses: item.diagnoses, allDiagnoses: item.diagnoses };
    const { policy, open, text } = choosePolicy(item, plan, item.start ?? today, rules.policies, factsFor);
    const wanting = policy ? [policy].filter((each) => wantsForm(each, factsFor(each))) : open?.policies;
    return { text, wanting };
  });
  return {
    canonicals: present(
      choices.flatMap(({ wanting = [] }) => wanting.map(({ questionnaire }) => questionnaire)),
    ),
    fault: choices.some(({ wanting }) => wanting) ? undefined : choices[0]?.text,
  };
}

export async function selectForms(
  { parameter = [] }: Parameters,
  exchange: Call<Validated<Parameters>, unknown>,
  deps: DtrDeps,
): Promise<Selection> {
  const { settings } = deps.plan;
  const { strict } = DIALECTS[exchange.release];
  const named = (wanted: string) => parameter.filter(({ name }) => name === wanted);
  const resources = (name: string): Resource[] => present(named(name).map(({ resource }) => resource));
  const canonicals = present(named('questionnaire').map(({ valueCanonical }) => valueCanonical));
  const orders = resources('order').flatMap((order) => readOrder(order, settings.time_zone));
  if (canonicals.length + orders.length > MOST_SELECTORS)
    throw Refusal.of(413, 'too-costly', `Expected at most ${MOST_SELECTORS} orders and questionnaires.`);
  const contextId = named('context')[0]?.valueString;
  const context = contextId ? await readContext(contextId, exchange, deps) : undefined;
  const coverages = resources('coverage').filter((resource) => resource.resourceType === 'Coverage');
  const warnings = exchange.body.droppedErrors.map(
    ({ path, message }) => `An order could not be read, and may need a form. ${path}: ${message}`,
  );

  const lookup = await readSubject(coverages, context?.subject.memberIds ?? [], exchange, deps);
  // A client that has sent too many unknown cards still gets its forms, and learns nothing of the card.
  const [cardholder, isUnchecked] = lookup && isRefused(lookup) ? [undefined, true] : [lookup, false];
  if (coverages.length > 0 && context?.subject.memberIds.some((id) => !cardholder?.memberIds.includes(id)))
    throw Refusal.of(
      422,
      'business-rule',
      'The coverage is not that of the member whom the context is about.',
    );
  let subject = cardholder
    ? { ...cardholder, member: cardholder.member ?? context?.subject.member }
    : context?.subject;
  if (!subject) {
    const [sent] = coverages;
    const text = isUnchecked
      ? 'This client has sent too many cards that no member has, so this one was not looked up.'
      : 'No member with active coverage has the numbers on this Coverage.';
    if (!sent || (strict && !isUnchecked && settings.unknown_member === 'error'))
      throw Refusal.of(422, 'not-found', sent ? text : 'Expected a coverage.');
    warnings.push(`${text} The forms are those of any of this payer's plans.`);
    subject = {
      patient: sent.beneficiary,
      coverage: referenceTo(sent),
      plans: Object.keys(settings.plans),
      memberIds: [],
    };
  }

  const today = dayIn(settings.time_zone, exchange.receivedAt);
  const forms = new Map<ServedForm, Order[]>();
  const add = (canonical: string, how: 'named' | 'needed', order?: Order): void => {
    const form = deps.forms.find(canonical);
    const end = form?.questionnaire.effectivePeriod?.end;
    // In DTR 2.2.0, canonicals narrow the result to themselves.
    if (how === 'needed' && strict && canonicals.length && !(form && forms.has(form))) return;
    if (!form) warnings.push(`The questionnaire ${quote(canonical)} is not available here.`);
    else if (how === 'needed' && end && lastDay(end) < today)
      warnings.push(`The questionnaire ${quote(canonical)} is no longer in use.`);
    else forms.set(form, [...new Set([...(forms.get(form) ?? []), ...present([order])])]);
  };
  for (const canonical of canonicals) add(canonical, 'named');
  for (const { canonical, order } of context?.needs ?? [])
    add(canonical, 'needed', orders.length ? undefined : order);
  if (context?.needs.length === 0)
    warnings.push(
      context.assertionId
        ? 'The order behind this context needs no form.'
        : 'The request behind this context no longer waits for a form.',
    );
  for (const order of orders) {
    const { canonicals: needed, fault } = formsForOrder(order.item, subject, deps.plan, today);
    for (const canonical of needed) add(canonical, 'needed', order);
    if (fault) warnings.push(`${order.reference.reference ?? 'An order'}: ${fault}`);
  }
  const { assertionId, pendedId, needs = [] } = context ?? {};
  return {
    subject,
    forms,
    orders,
    warnings: [...new Set(warnings)],
    assertionId,
    pended: pendedId
      ? {
          id: pendedId,
          items: new Map(needs.map(({ canonical, pended }) => [deps.forms.find(canonical), pended])),
        }
      : undefined,
    isIdentified:
      subject.member !== undefined && subject.member.memberId === context?.subject.member?.memberId,
  };
}
