// Says which policy applies to a code under each plan, and why.

import type { Day } from '../fhir/dates.js';
import { present } from '../fhir/elements.js';
import type { Plan } from '../payer/plan.js';
import { describeStance, describeTerms, isForPerson, type Line, linesOf } from '../payer/policies/outline.js';
import type { Policy } from '../payer/policies/policy.js';
import { type Entry, isInForce, whyAhead } from '../payer/policies/policy-book.js';
import { describeRange, type ServiceKey } from '../payer/policies/service-codes.js';

const indented = (lines: readonly Line[], depth: number): string[] =>
  lines.flatMap(({ text, parts = [] }) => [`${'  '.repeat(depth)}${text}`, ...indented(parts, depth + 1)]);

const cite = ({ name, source }: Policy): string => `"${name}" (${source})`;

function whyNot({ plans, from, to }: Policy, plan: string, day: Day): string {
  if (plans && !plans.includes(plan)) return `it is for ${plans.join(', ') || 'no plan'}`;
  return from && day < from ? `it takes effect on ${from}` : `it ended on ${to}`;
}

function describeCandidate(policy: Policy, isFirst: boolean): Line {
  const { appliesWhen, criteria, questionnaire, documents } = policy;
  const parts = present<Line>([
    appliesWhen && {
      text: isForPerson(policy) ? 'A reviewer must read this:' : 'It applies when:',
      parts: linesOf(appliesWhen, policy.questions),
    },
    criteria.length > 0 && { text: 'Criteria:', parts: linesOf(criteria, policy.questions) },
    questionnaire && { text: `Form: ${questionnaire}` },
    ...documents.map(({ name, loinc }) => ({ text: `Document: ${name} (LOINC ${loinc})` })),
    ...describeTerms(policy).map((text) => ({ text })),
  ]);
  return { text: `${isFirst ? '' : 'Otherwise: '}${describeStance(policy)}, under ${cite(policy)}.`, parts };
}

function explainUnder(
  plan: string,
  entries: readonly Entry[],
  candidates: readonly Policy[],
  day: Day,
): Line[] {
  const last = entries.find(({ policy }) => policy === candidates.at(-1));
  const passed = entries.filter(({ policy }) => !candidates.includes(policy));
  const reasonFor = (entry: Entry): string =>
    last && isInForce(entry.policy, plan, day)
      ? `"${last.policy.name}" comes first, as ${whyAhead(last, entry)}`
      : whyNot(entry.policy, plan, day);
  return present<Line>([
    ...candidates.map((policy, index) => describeCandidate(policy, index === 0)),
    (!last || last.policy.appliesWhen) && {
      text: `${last ? 'Otherwise no' : 'No'} policy applies, so a request goes to a reviewer.`,
    },
    ...passed.map((entry) => ({ text: `Not ${cite(entry.policy)}: ${reasonFor(entry)}.` })),
  ]);
}

export function explain(
  { policies }: Plan,
  service: ServiceKey,
  plans: readonly string[],
  day: Day,
): string[] {
  const entries = policies.naming(service);
  const code = describeRange({ family: service.family, from: service.code, to: service.code });
  const lines = plans.map((plan) => ({
    text: `${code} under ${plan} on ${day}:`,
    parts: explainUnder(plan, entries, policies.candidates(service, plan, day), day),
  }));
  return indented(lines, 0);
}
