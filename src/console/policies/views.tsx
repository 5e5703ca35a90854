// The list of a plan's policies and the page of each, which the console and the public pages share.

import type { VNode } from 'preact';
import { present } from '../../fhir/elements.js';
import type { Plan } from '../../payer/plan.js';
import { plainUnit } from '../../payer/policies/comparison.js';
import { describeSource } from '../../payer/policies/describe.js';
import {
  describeServices,
  describeStance,
  describeTerms,
  isForPerson,
  type Line,
  linesOf,
} from '../../payer/policies/outline.js';
import type { Policy, Question } from '../../payer/policies/policy.js';
import { dayOf, type Tone } from '../labels.js';
import { Badge, Card, Facts } from '../parts.js';

const pages = new WeakMap<Plan, ReadonlyMap<Policy, string>>();

/** The name of each written policy's page. A row of a code list has no more to say than its line in the list. */
export function pageNames(plan: Plan): ReadonlyMap<Policy, string> {
  const known = pages.get(plan);
  if (known) return known;
  const taken = new Set(['index']);
  const names = new Map<Policy, string>();
  for (const policy of plan.policies.policies.filter(({ id }) => id)) {
    let name = policy.id ?? '';
    for (let count = 2; taken.has(name); count++) name = `${policy.id}-${count}`;
    taken.add(name);
    names.set(policy, name);
  }
  pages.set(plan, names);
  return names;
}

const TONES: Readonly<Record<Policy['stance'], Tone>> = {
  authorization: 'warn',
  'no-authorization': 'good',
  excluded: 'bad',
};

const Stance = ({ policy }: Readonly<{ policy: Policy }>): VNode => (
  <Badge tone={isForPerson(policy) ? 'plain' : TONES[policy.stance]}>{describeStance(policy)}</Badge>
);

const plansOf = ({ plans }: Policy, { settings }: Plan): string =>
  plans?.map((id) => settings.plans[id]?.name ?? id).join(', ') ?? 'All plans';

const daysOf = ({ from, to }: Policy): string =>
  present([from && `From ${dayOf(from)}`, to && `Until ${dayOf(to)}`]).join('. ');

export const POLICY_HEADS = ['Service', 'Codes', 'What the plan requires', 'Plans'];

type RowProps = Readonly<{ policy: Policy; plan: Plan; href?: string; ranges?: string }>;

export function PolicyRow({ policy, plan, href, ranges }: RowProps): VNode {
  const { name, appliesWhen } = policy;
  return (
    <tr data-codes={ranges}>
      <th scope="row">{href ? <a href={href}>{name}</a> : name}</th>
      <td>{describeServices(policy)}</td>
      <td>
        <Stance policy={policy} />
        {appliesWhen && (
          <small>{`${isForPerson(policy) ? '' : 'When: '}${appliesWhen.map((each) => each.name).join('. ')}`}</small>
        )}
      </td>
      <td>
        {plansOf(policy, plan)}
        {daysOf(policy) && <small>{daysOf(policy)}</small>}
      </td>
    </tr>
  );
}

function Lines({ lines }: Readonly<{ lines: readonly Line[] }>): VNode {
  return (
    <ul>
      {lines.map(({ text, parts }) => (
        <li key={text}>
          {text}
          {parts && <Lines lines={parts} />}
        </li>
      ))}
    </ul>
  );
}

function describeQuestion({ text, unit, options, from }: Question): Line {
  const parts = present([
    options && `Choices: ${options.map((option) => option.text).join('; ')}`,
    from && `Filled in from ${describeSource(from)}`,
  ]);
  return {
    text: unit ? `${text} (${plainUnit(unit)})` : text,
    parts: parts.length ? parts.map((each) => ({ text: each })) : undefined,
  };
}

function toSend({ documents, questionnaire, questions, signed }: Policy): Line[] {
  const how = signed ? ', digitally signed' : '';
  return present<Line>([
    ...documents.map(({ name, loinc }) => ({ text: `${name} (LOINC ${loinc})${how}` })),
    questionnaire && {
      text: `The plan's form${how}${questions ? ', which asks what is still needed of these:' : ''}`,
      parts: questions?.map(describeQuestion),
    },
  ]);
}

/** The policies that are tried before one for some of its codes, plans and days. */
function triedBefore(policy: Policy, plan: Plan): Line[] {
  const { services, plans, from = '', to = '9999' } = policy;
  const ahead = services.flatMap(({ family, from: code }) => {
    const all = plan.policies.naming({ family, code }).map((entry) => entry.policy);
    return all.slice(0, all.indexOf(policy));
  });
  return [...new Set(ahead)]
    .filter(
      (other) =>
        (other.from ?? '') <= to &&
        from <= (other.to ?? '9999') &&
        (!plans || (other.plans?.some((id) => plans.includes(id)) ?? true)),
    )
    .map((other) => ({
      text: `${other.name} (${describeServices(other)}; ${plansOf(other, plan)}): ${describeStance(other)}`,
      parts: other.appliesWhen && linesOf(other.appliesWhen, other.questions),
    }));
}

/** @param source shown to staff alone */
export function PolicyBody({
  policy,
  plan,
  source,
}: Readonly<{ policy: Policy; plan: Plan; source?: string }>): VNode {
  const { name, description, reason, instructions, appliesWhen = [], criteria, links = [] } = policy;
  const sections: readonly (readonly [title: string, lines: readonly Line[]])[] = [
    ['In some cases another policy comes first', triedBefore(policy, plan)],
    ['This policy applies when', linesOf(appliesWhen, policy.questions)],
    [criteria.length > 1 ? 'Criteria: all must be met' : 'Criteria', linesOf(criteria, policy.questions)],
    ['What to send', toSend(policy)],
    ['What is approved', describeTerms(policy).map((text) => ({ text }))],
  ];
  return (
    <div class="stack">
      <div class="page-head">
        <div class="title">
          <h1>{name}</h1>
          <Stance policy={policy} />
        </div>
      </div>
      <Card title="Services">
        {present([description, reason, instructions]).map((text) => (
          <p key={text} class="prose">
            {text}
          </p>
        ))}
        <Facts
          of={{
            Codes: describeServices(policy),
            Plans: plansOf(policy, plan),
            'In force': daysOf(policy),
            File: source,
          }}
        />
        {links.map(({ label, url }) => (
          <p key={url}>
            <a href={url}>{label}</a>
          </p>
        ))}
      </Card>
      {sections
        .filter(([, lines]) => lines.length > 0)
        .map(([title, lines]) => (
          <Card key={title} title={title}>
            <Lines lines={lines} />
          </Card>
        ))}
    </div>
  );
}

export const unnamedCodes = ({ policies }: Plan): string =>
  policies.policies.some(({ unlisted }) => unlisted)
    ? 'Where no row applies to your case, ask the plan before giving the care.'
    : 'A code that no policy names goes to a reviewer, so ask the plan before giving the care.';
