import { randomUUID } from 'node:crypto';
import type { Extension } from '@medplum/fhirtypes';
import { type Day, lastDay } from '../../fhir/dates.js';
import { present } from '../../fhir/elements.js';
import { objectOf } from '../../fhir/json.js';
import { onceEach } from '../../fhir/once-each.js';
import type { Actor } from '../../payer/access/caller.js';
import type { Given } from '../../payer/guidance/given.js';
import type { Guidance } from '../../payer/guidance/guidance.js';
import type { Policy } from '../../payer/policies/policy.js';
import { servicesNamed } from '../../payer/policies/service-codes.js';
import { addTo } from '../../platform/maps.js';
import type { Exchange } from '../http/operation.js';
import type { Order } from '../orders.js';
import { annotate, canAnnotate, carriedId } from './annotate.js';
import type { HookCall } from './call.js';
import { type Card, type Concerned, cardsFor, unreadableCard } from './cards.js';
import type { CrdDeps } from './deps.js';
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

/** An option of the wrong type is as good as none (dev-17). */
function optionsOf({ extension }: HookCall): Readonly<{ wants(code: string): boolean; mostCards: number }> {
  const options = objectOf(extension?.['davinci-crd.configuration']);
  const most = options['max-cards'];
  return {
    wants: (code) => options[code] !== false,
    mostCards: typeof most === 'number' && most >= 0 ? most : MOST_CARDS,
  };
}

async function adviseAll(
  targets: readonly Target[],
  { member, blocked }: Insured,
  withNumbers: boolean,
  actor: Actor,
  { advise }: CrdDeps,
): Promise<Advised[]> {
  const orders = targets.flatMap((target) =>
    target.orders.map(({ item }) => ({ item, blocked: target.blocked })),
  );
  const inTurn = (await advise({ insured: member ?? blocked, orders, withNumbers }, actor)).values();
  return targets.map((target) => {
    const answers = target.orders.flatMap((order) =>
      present([inTurn.next().value]).map((guidance) => ({ order, guidance })),
    );
    return { target, answers: (target.blocked ?? blocked) ? answers.slice(0, 1) : answers };
  });
}

/** A form is named only if DTR can hand it out today. */
function formFor({ questionnaire }: Policy, today: Day, { forms }: CrdDeps): string | undefined {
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
  services: CrdDeps,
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
  services: CrdDeps,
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

function cardsOf(advised: readonly Advised[], { release }: Exchange, { plan }: CrdDeps): Card[] {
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
  services: CrdDeps,
): Promise<Response> {
  const { wants, mostCards } = optionsOf(call);
  const advised = await adviseAll(
    targets,
    insured,
    wants('coverage-info') && wants('unsolicited-determ'),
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
