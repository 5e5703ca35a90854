import { randomUUID } from 'node:crypto';
import type { Extension } from '@medplum/fhirtypes';
import { type Day, lastDay } from '../../fhir/dates.js';
import { objectOf } from '../../fhir/json.js';
import { onceEach } from '../../fhir/once-each.js';
import { touching } from '../../payer/authorizations/authorization.js';
import { isEntitled } from '../../payer/authorizations/inquiry.js';
import type { Given } from '../../payer/guidance/given.js';
import { advise, type Guidance, type Situation } from '../../payer/guidance/guidance.js';
import type { Member } from '../../payer/members/member.js';
import type { Policy } from '../../payer/policies/policy.js';
import { servicesNamed } from '../../payer/policies/service-codes.js';
import { keepEach, takePage } from '../../platform/lazy-lists.js';
import { addTo } from '../../platform/maps.js';
import type { Exchange } from '../http/operation.js';
import type { Order } from '../orders.js';
import type { Services } from '../services.js';
import { annotate, canAnnotate, carriedId } from './annotate.js';
import type { HookCall } from './call.js';
import { type Card, type Concerned, cardsFor, unreadableCard } from './cards.js';
import { MOST_CARDS } from './discovery.js';
import { nameOf } from './held.js';
import { DIALECTS, PRIMARY } from './hooks.js';
import type { Insured } from './insured.js';
import type { Target } from './targets.js';
import { type Statement, writeInformation } from './write-information.js';

type Advised = Readonly<{
  target: Target;
  answers: readonly Readonly<{ order: Order; guidance: Guidance }>[];
}>;

/** One system action, with the record of what it asserts. */
export type Action = Readonly<{
  target: Target;
  given: Given;
  information: readonly Extension[];
  text: string;
}>;

export type Response = Readonly<{ cards: readonly Card[]; actions: readonly Action[] }>;

const MOST_AUTHORIZATIONS = 200;

/** An option of the wrong type is as good as none (dev-17). */
function optionsOf({ extension }: HookCall): Readonly<{ wants(code: string): boolean; mostCards: number }> {
  const options = objectOf(extension?.['davinci-crd.configuration']);
  const most = options['max-cards'];
  return {
    wants: (code) => options[code] !== false,
    mostCards: typeof most === 'number' && most >= 0 ? most : MOST_CARDS,
  };
}

/** As for an inquiry: only the provider who asked for an authorization, or takes part in the care, is told of it. */
async function knownAuthorizations(
  { memberId }: Member,
  { caller }: Exchange,
  { authorizations, pageBytes }: Services,
): Promise<Situation['authorizations']> {
  const parties = caller.npis === 'any' ? undefined : caller.npis;
  const theirs = keepEach(
    authorizations.latest({ memberId, parties, granting: true, count: MOST_AUTHORIZATIONS }),
    (each) => !parties || isEntitled(each, parties),
  );
  const [newest] = await takePage(theirs, { count: MOST_AUTHORIZATIONS, bytes: pageBytes });
  return newest;
}

async function adviseAll(
  targets: readonly Target[],
  { member, blocked }: Insured,
  numbers: boolean,
  today: Day,
  exchange: Exchange,
  services: Services,
): Promise<Advised[]> {
  const { policies, settings } = services.plan;
  // Orders for one service draw on one authorization.
  const byService = new Map<string, Order[]>();
  for (const order of targets.flatMap(({ orders }) => orders))
    for (const service of new Set(servicesNamed(order.item.services.flat())))
      addTo(byService, service, order);
  const totals = new Map<string, number>();
  const together = (order: Order): number => {
    const services = servicesNamed(order.item.services.flat());
    const sum = (): number =>
      [...new Set([order, ...services.flatMap((service) => byService.get(service) ?? [])])].reduce(
        (total, { item }) => total + (item.quantity ?? 1),
        0,
      );
    const total = (services.length > 0 ? totals.get(services.join()) : undefined) ?? sum();
    totals.set(services.join(), total);
    return total;
  };
  const all = (authorizations: Situation['authorizations']): Advised[] =>
    targets.map((target) => {
      const pendsUnknown = settings.unknown_member === 'pend';
      const answers = target.orders.map((order) => ({
        order,
        guidance:
          target.blocked ??
          (member
            ? advise(authorizations.length ? { ...order.item, quantity: together(order) } : order.item, {
                member,
                policies,
                today,
                authorizations,
                pendsUnknown,
              })
            : blocked),
      }));
      return { target, answers: (target.blocked ?? blocked) ? answers.slice(0, 1) : answers };
    });
  const first = all([]);
  const mayBeSatisfied = first.some(({ answers }) =>
    answers.some(
      ({ guidance }) => guidance.authorization === 'auth-needed' || guidance.authorization === 'conditional',
    ),
  );
  if (!member || !numbers || !mayBeSatisfied) return first;
  const known = await knownAuthorizations(member, exchange, services);
  const advised = known.length ? all(known) : first;
  const named = advised.flatMap(({ answers }) => answers.map(({ guidance }) => guidance.satisfiedBy?.number));
  for (const each of known.filter(({ id }) => named.some((number) => number?.startsWith(id))))
    exchange.trail.note(touching(each));
  return advised;
}

/** A form is named only if DTR can hand it out today. */
function formFor({ questionnaire }: Policy, today: Day, { forms }: Services): string | undefined {
  const form = questionnaire === undefined ? undefined : forms.find(questionnaire);
  const end = form?.questionnaire.effectivePeriod?.end;
  return form && !(end && lastDay(end) < today) ? questionnaire : undefined;
}

const servicesIn = onceEach(
  ({ answers }: Advised) => new Set(answers.flatMap(({ guidance }) => servicesNamed(guidance.codes ?? []))),
);

function statementsFor(
  { target, answers }: Advised,
  all: readonly Advised[],
  isPrimary: boolean,
  today: Day,
  services: Services,
): Statement[] {
  return answers.map(({ guidance }) => {
    const { policy, authorization, codes = [] } = guidance;
    const needed = authorization === 'auth-needed' ? policy : undefined;
    const named = servicesNamed(codes);
    const sharesLimit = (other: Advised): boolean =>
      other.target !== target && named.some((service) => servicesIn(other).has(service));
    return {
      guidance,
      questionnaire: needed && formFor(needed, today, services),
      documents: isPrimary && Boolean(needed && (needed.questionnaire ?? needed.documents[0])),
      dependencies:
        needed?.approve?.quantity === undefined
          ? []
          : all
              .filter(sharesLimit)
              .map((other) => nameOf(other.target.held))
              .filter((name) => /Request\//.test(name))
              .slice(0, 10),
    };
  });
}

const subjectOf = ({ order, said }: Given): string => JSON.stringify([order, said.map(({ item }) => item)]);

async function actionsFor(
  advised: readonly Advised[],
  { hook, context }: HookCall,
  insured: Insured,
  today: Day,
  { caller, release }: Exchange,
  services: Services,
): Promise<Action[]> {
  const coverage = nameOf(insured.coverage);
  const memberId = insured.member?.memberId;
  const actions = advised.map((each) => {
    const { target, answers } = each;
    const id = randomUUID();
    const statements = statementsFor(each, advised, PRIMARY.includes(hook), today, services);
    const information = statements.map((statement) =>
      writeInformation(statement, {
        id,
        coverage,
        today,
        dialect: DIALECTS[release],
        settings: services.plan.settings,
      }),
    );
    const said = answers.map(
      ({ order: { item }, guidance: { covered, authorization, text, plan, expires, policy } }, index) => ({
        item,
        covered,
        authorization,
        text,
        plan,
        expires,
        questionnaire: statements[index]?.questionnaire,
        policyHash: policy?.hash,
      }),
    );
    const given = {
      id,
      clientId: caller.clientId,
      memberId,
      day: today,
      release,
      patient: `Patient/${context.patientId}`,
      coverage,
      order: nameOf(target.held),
      said,
    };
    return { target, given, information, carried: carriedId(target.held, coverage, information) };
  });
  const standing = (await services.guidance.find(actions.flatMap(({ carried }) => carried ?? []))).filter(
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
    .map((action) => ({ ...action, text: annotate(action.target.held, coverage, action.information) }));
}

function cardsOf(advised: readonly Advised[], { release }: Exchange, { plan }: Services): Card[] {
  const governed = new Map<Policy, Concerned[]>();
  for (const { target, answers } of advised) {
    for (const { order, guidance } of answers) {
      const [coding] = order.concept?.coding ?? [];
      const concerned = {
        reference: nameOf(target.held),
        label: (order.concept?.text ?? coding?.display ?? coding?.code ?? '').slice(0, 200),
      };
      if (guidance.policy) addTo(governed, guidance.policy, concerned);
    }
  }
  return [...governed].flatMap(([policy, orders]) => cardsFor(policy, orders, plan.settings.name, release));
}

export async function respond(
  call: HookCall,
  targets: readonly Target[],
  insured: Insured,
  today: Day,
  exchange: Exchange,
  services: Services,
): Promise<Response> {
  const { wants, mostCards } = optionsOf(call);
  const advised = await adviseAll(
    targets,
    insured,
    wants('coverage-info') && wants('unsolicited-determ'),
    today,
    exchange,
    services,
  );
  const unreadable = targets
    .filter(({ held }) => !canAnnotate(held))
    .map(({ blocked }) => unreadableCard(blocked?.text ?? '', services.plan.settings.name, exchange.release));
  const cards = [...unreadable, ...(wants('guideline') ? cardsOf(advised, exchange, services) : [])];
  const annotated = advised.filter(({ target }) => canAnnotate(target.held));
  return {
    cards: cards.slice(0, mostCards),
    actions: wants('coverage-info')
      ? await actionsFor(annotated, call, insured, today, exchange, services)
      : [],
  };
}

/** As text, since each resource goes back in the very text that it came in. */
export function writeResponse({ cards, actions }: Response): string {
  const updates = actions.map(
    ({ text }) => `{"type":"update","description":"Add coverage information","resource":${text}}`,
  );
  return `{"cards":${JSON.stringify(cards)}${updates.length ? `,"systemActions":[${updates.join()}]` : ''}}`;
}
