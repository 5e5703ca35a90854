import { randomUUID } from 'node:crypto';
import type { Extension } from '@medplum/fhirtypes';
import { type Day, lastDay } from '../../fhir/dates.js';
import { present } from '../../fhir/elements.js';
import { objectOf } from '../../fhir/json.js';
import { onceEach } from '../../fhir/once-each.js';
import type { Actor } from '../../payer/access/caller.js';
import type { CoverageAssertion } from '../../payer/coverage-info/assertions.js';
import type { CoverageInfo } from '../../payer/coverage-info/coverage-info.js';
import type { Policy } from '../../payer/policies/policy.js';
import { servicesNamed } from '../../payer/policies/service-codes.js';
import { addTo } from '../../platform/maps.js';
import type { Exchange } from '../http/operation.js';
import type { Order } from '../orders.js';
import { annotate, canAnnotate, carriedId } from './annotate.js';
import type { HookCall } from './call.js';
import { type Card, type CardOrder, cardsFor, unreadableCard } from './cards.js';
import type { CrdDeps } from './deps.js';
import { MOST_CARDS } from './discovery.js';
import { nameOf } from './ehr-resource.js';
import type { HookOrder } from './hook-orders.js';
import { DIALECTS, PRIMARY } from './hooks.js';
import type { Insured } from './insured.js';
import { type CoverageStatement, writeInformation } from './write-information.js';

type Advised = Readonly<{
  target: HookOrder;
  answers: readonly Readonly<{ order: Order; coverageInfo: CoverageInfo }>[];
}>;

/** One system action, with the record of what it asserts. */
export type SystemAction = Readonly<{
  target: HookOrder;
  given: CoverageAssertion;
  information: readonly Extension[];
  text: string;
}>;

export type HookResponse = Readonly<{ cards: readonly Card[]; actions: readonly SystemAction[] }>;

/** A configuration option of the wrong type is ignored (dev-17). */
function optionsOf({ extension }: HookCall): Readonly<{ wants(code: string): boolean; mostCards: number }> {
  const options = objectOf(extension?.['davinci-crd.configuration']);
  const most = options['max-cards'];
  return {
    wants: (code) => options[code] !== false,
    mostCards: typeof most === 'number' && most >= 0 ? most : MOST_CARDS,
  };
}

async function adviseAll(
  targets: readonly HookOrder[],
  { member, blocked, enrollment }: Insured,
  withNumbers: boolean,
  actor: Actor,
  { advise }: CrdDeps,
): Promise<Advised[]> {
  const orders = targets.flatMap((target) =>
    target.orders.map(({ item }) => ({ item, blocked: target.blocked, providers: target.providers })),
  );
  const inTurn = (
    await advise({ insured: member ?? blocked, enrollment, orders, withNumbers }, actor)
  ).values();
  return targets.map((target) => {
    const answers = target.orders.flatMap((order) =>
      present([inTurn.next().value]).map((coverageInfo) => ({ order, coverageInfo })),
    );
    return { target, answers: (target.blocked ?? blocked) ? answers.slice(0, 1) : answers };
  });
}

/** A form is named only if DTR can hand it out today. */
function formFor({ questionnaire }: CoverageInfo, today: Day, { forms }: CrdDeps): string | undefined {
  const form = questionnaire === undefined ? undefined : forms.find(questionnaire);
  const end = form?.questionnaire.effectivePeriod?.end;
  return form && !(end && lastDay(end) < today) ? questionnaire : undefined;
}

const servicesIn = onceEach(
  ({ answers }: Advised) =>
    new Set(answers.flatMap(({ coverageInfo }) => servicesNamed(coverageInfo.codes ?? []))),
);

function statementsFor(
  { target, answers }: Advised,
  all: readonly Advised[],
  isPrimary: boolean,
  today: Day,
  deps: CrdDeps,
): CoverageStatement[] {
  return answers.map(({ coverageInfo }) => {
    const { policy, authorization, codes = [] } = coverageInfo;
    const needed = authorization === 'auth-needed' ? policy : undefined;
    const named = servicesNamed(codes);
    const sharesLimit = (other: Advised): boolean =>
      other.target !== target && named.some((service) => servicesIn(other).has(service));
    return {
      coverageInfo,
      questionnaire: formFor(coverageInfo, today, deps),
      documents: isPrimary && Boolean(coverageInfo.questionnaire ?? needed?.documents[0]),
      dependencies:
        needed?.approve?.quantity === undefined
          ? []
          : all
              .filter(sharesLimit)
              .map((other) => nameOf(other.target.supplied))
              .filter((name) => /Request\//.test(name))
              .slice(0, 10),
    };
  });
}

const subjectOf = ({ order, said }: CoverageAssertion): string =>
  JSON.stringify([order, said.map(({ item }) => item)]);

async function actionsFor(
  advised: readonly Advised[],
  { hook, context }: HookCall,
  insured: Insured,
  today: Day,
  { caller, release }: Exchange,
  deps: CrdDeps,
): Promise<SystemAction[]> {
  const coverage = nameOf(insured.coverage);
  const memberId = insured.member?.memberId;
  const actions = advised.map((each) => {
    const { target, answers } = each;
    const id = randomUUID();
    const statements = statementsFor(each, advised, PRIMARY.includes(hook), today, deps);
    const asserted = { id, coverage, today, dialect: DIALECTS[release], settings: deps.plan.settings };
    const information = statements.map((statement) => writeInformation(statement, asserted));
    const said = answers.map(({ order: { item }, coverageInfo }, index) => {
      const { covered, authorization, text, plan, expires, policy } = coverageInfo;
      const questionnaire = statements[index]?.questionnaire;
      return { item, covered, authorization, text, plan, expires, questionnaire, policyHash: policy?.hash };
    });
    const given = {
      id,
      clientId: caller.clientId,
      memberId,
      day: today,
      release,
      patient: `Patient/${context.patientId}`,
      coverage,
      order: nameOf(target.supplied),
      said,
    };
    return { target, given, information, carried: carriedId(target.supplied, coverage, information) };
  });
  const standing = (await deps.assertions.find(actions.flatMap(({ carried }) => carried ?? []))).filter(
    (given) =>
      given.memberId === memberId &&
      given.clientId === caller.clientId &&
      given.said.every(({ expires = given.day }) => today <= expires),
  );
  return actions
    .filter(
      ({ carried, given }) =>
        !standing.some((earlier) => earlier.id === carried && subjectOf(earlier) === subjectOf(given)),
    )
    .map((action) => ({ ...action, text: annotate(action.target.supplied, coverage, action.information) }));
}

function cardsOf(advised: readonly Advised[], { release }: Exchange, { plan }: CrdDeps): Card[] {
  const governed = new Map<Policy, CardOrder[]>();
  for (const { target, answers } of advised) {
    for (const { order, coverageInfo } of answers) {
      const [coding] = order.concept?.coding ?? [];
      const concerned = {
        reference: nameOf(target.supplied),
        label: (order.concept?.text ?? coding?.display ?? coding?.code ?? '').slice(0, 200),
      };
      if (coverageInfo.policy) addTo(governed, coverageInfo.policy, concerned);
    }
  }
  return [...governed].flatMap(([policy, orders]) => cardsFor(policy, orders, plan.settings.name, release));
}

export async function respond(
  call: HookCall,
  targets: readonly HookOrder[],
  insured: Insured,
  today: Day,
  exchange: Exchange,
  deps: CrdDeps,
): Promise<HookResponse> {
  const { wants, mostCards } = optionsOf(call);
  const withNumbers = wants('coverage-info') && wants('unsolicited-determ');
  const advised = await adviseAll(targets, insured, withNumbers, exchange, deps);
  const unreadable = targets
    .filter(({ supplied }) => !canAnnotate(supplied))
    .map(({ blocked }) => unreadableCard(blocked?.text ?? '', deps.plan.settings.name, exchange.release));
  const cards = [...unreadable, ...(wants('guideline') ? cardsOf(advised, exchange, deps) : [])];
  const annotated = advised.filter(({ target }) => canAnnotate(target.supplied));
  return {
    cards: cards.slice(0, mostCards),
    actions: wants('coverage-info') ? await actionsFor(annotated, call, insured, today, exchange, deps) : [],
  };
}

/** Builds the JSON by hand, since each resource goes back in exactly the text that the EHR sent. */
export function writeHookResponse({ cards, actions }: HookResponse): string {
  const updates = actions.map(
    ({ text }) => `{"type":"update","description":"Add coverage information","resource":${text}}`,
  );
  return `{"cards":${JSON.stringify(cards)}${updates.length ? `,"systemActions":[${updates.join()}]` : ''}}`;
}
