// A plan as plain data, for a worker process. The folder cannot be read again there, as it may have changed since.

import type { Plan } from '../payer/plan.js';
import type { Criterion, Policy } from '../payer/policies/policy.js';
import { PolicyBook } from '../payer/policies/policy-book.js';
import { readAnchors } from '../payer/signatures/anchors.js';
import { Conformance } from '../profiles/conformance.js';
import { compileExpression, type Expression } from '../validation/fhirpath.js';

/** A policy in which the expression of each `fhirpath` test holds only its source. */
type WrittenPolicy = Policy;

export type PlanCopy = Omit<Plan, 'policies' | 'conformance' | 'anchors'> &
  Readonly<{
    policies: readonly WrittenPolicy[];
    additions: Conformance['additions'];
    /** As DER. */
    anchors: readonly Buffer[];
  }>;

function withExpressions(policy: Policy, change: (source: string) => Expression): Policy {
  const changed = (criteria: readonly Criterion[]): Criterion[] =>
    criteria.map(({ test, ...rest }) => {
      if (test.kind === 'fhirpath')
        return { ...rest, test: { ...test, evaluate: change(test.evaluate.source) } };
      return { ...rest, test: 'of' in test ? { ...test, of: changed(test.of) } : test };
    });
  return {
    ...policy,
    criteria: changed(policy.criteria),
    appliesWhen: policy.appliesWhen && changed(policy.appliesWhen),
  };
}

export function copyOf({ policies, conformance, anchors, ...plain }: Plan): PlanCopy {
  return {
    ...plain,
    policies: policies.policies.map((policy) =>
      withExpressions(policy, (source) => ({ source }) as Expression),
    ),
    additions: conformance.additions,
    anchors: anchors.map(({ x509 }) => x509.raw),
  };
}

export async function planFrom({ policies, additions, anchors, ...plain }: PlanCopy): Promise<Plan> {
  const read = await Promise.all(anchors.map(readAnchors));
  return {
    ...plain,
    policies: new PolicyBook(
      policies.map((policy) => withExpressions(policy, (source) => compileExpression(source))),
    ),
    conformance: new Conformance(additions),
    anchors: read.flat().filter((anchor) => typeof anchor !== 'string'),
  };
}
