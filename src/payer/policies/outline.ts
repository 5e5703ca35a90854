// A policy in plain words, for its page and for `plan explain`.

import { present } from '../../fhir/elements.js';
import { describeGroup, describeTest } from './describe.js';
import { describeAllowance, describePeriod } from './limit-schema.js';
import type { BenefitLimit, Criterion, Policy, Question } from './policy.js';
import { describeRange } from './service-codes.js';

export type Line = Readonly<{ text: string; parts?: readonly Line[] }>;

/** A group is headed by how many of its parts must hold. A criterion with a name of its own has its test under it. */
export const linesOf = (criteria: readonly Criterion[], questions?: readonly Question[]): Line[] =>
  criteria.map(({ name, isNamed, test }) => {
    if (!('of' in test)) {
      const isCode = test.kind === 'fhirpath' || test.kind === 'cql';
      return {
        text: name,
        parts: isNamed && !isCode ? [{ text: describeTest(test, questions) }] : undefined,
      };
    }
    const text = `${describeGroup(test)} of these:`;
    return { text: isNamed ? `${name}. ${text}` : text, parts: linesOf(test.of, questions) };
  });

export const isForPerson = ({ appliesWhen = [] }: Policy): boolean =>
  appliesWhen.some(({ test }) => test.kind === 'unread');

export function describeStance(policy: Policy): string {
  if (isForPerson(policy)) return 'Ask the plan';
  return {
    authorization: 'Prior authorization is needed',
    'no-authorization': 'No prior authorization is needed',
    excluded: 'Not covered',
  }[policy.stance];
}

export const describeServices = ({ services, unlisted }: Policy): string =>
  unlisted ? 'Any CPT or HCPCS code that no other policy names' : services.map(describeRange).join(', ');

const unitOf = ({ quantity, unit }: Pick<BenefitLimit, 'quantity' | 'unit'>): string =>
  unit ?? (quantity === 1 ? 'unit' : 'units');

/** What follows once the criteria are met, and the limits of the benefit. */
export function describeTerms({ stance, approve, limits = [], criteria }: Policy): string[] {
  if (stance !== 'authorization') return [];
  const request = criteria.length ? 'A request that meets the criteria' : 'A request';
  const quantity = approve?.quantity
    ? ` and ${describeAllowance({ ...approve, unit: unitOf(approve) })}`
    : '';
  return present([
    approve
      ? `${request} can be approved at once, for up to ${describePeriod(approve)}${quantity}. Any other goes to a reviewer.`
      : 'A reviewer decides each request.',
    ...limits.flatMap((limit) => [
      limit.quantity !== undefined &&
        `The benefit covers at most ${describeAllowance({ ...limit, unit: unitOf(limit) })}.`,
      limit.days !== undefined && `One request covers at most ${limit.days} days.`,
    ]),
  ]);
}
