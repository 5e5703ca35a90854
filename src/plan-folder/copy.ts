// A plan as plain data, for a worker process. The folder cannot be read again there, as it may have changed since.

import type { Plan } from '../payer/plan.js';
import type { Criterion, Policy, Test } from '../payer/policies/policy.js';
import { PolicyBook } from '../payer/policies/policy-book.js';
import { readAnchors } from '../payer/signatures/anchors.js';
import { Conformance } from '../profiles/conformance.js';
import { compileExpression } from '../validation/fhirpath.js';

type WrittenCriterion = Readonly<{
  name: string;
  test:
    | Exclude<Test, { kind: 'fhirpath' | 'any' | 'all' | 'none' }>
    | Readonly<{ kind: 'fhirpath'; source: string }>
    | Readonly<{ kind: 'any' | 'all' | 'none'; of: readonly WrittenCriterion[] }>;
}>;

export type PlanCopy = Omit<Plan, 'policies' | 'conformance' | 'anchors'> &
  Readonly<{
    policies: readonly (Omit<Policy, 'criteria'> & Readonly<{ criteria: readonly WrittenCriterion[] }>)[];
    additions: Conformance['additions'];
    /** As DER. */
    anchors: readonly Buffer[];
  }>;

function written({ name, test }: Criterion): WrittenCriterion {
  if (test.kind === 'fhirpath') return { name, test: { kind: test.kind, source: test.evaluate.source } };
  return { name, test: 'of' in test ? { ...test, of: test.of.map(written) } : test };
}

function compiled({ name, test }: WrittenCriterion): Criterion {
  if (test.kind === 'fhirpath')
    return { name, test: { kind: test.kind, evaluate: compileExpression(test.source) } };
  return { name, test: 'of' in test ? { ...test, of: test.of.map(compiled) } : test };
}

export function copyOf({ policies, conformance, anchors, ...plain }: Plan): PlanCopy {
  return {
    ...plain,
    policies: policies.policies.map((policy) => ({ ...policy, criteria: policy.criteria.map(written) })),
    additions: conformance.additions,
    anchors: anchors.map(({ x509 }) => x509.raw),
  };
}

export async function planFrom({ policies, additions, anchors, ...plain }: PlanCopy): Promise<Plan> {
  const read = await Promise.all(anchors.map(readAnchors));
  return {
    ...plain,
    policies: new PolicyBook(
      policies.map((policy) => ({ ...policy, criteria: policy.criteria.map(compiled) })),
    ),
    conformance: new Conformance(additions),
    anchors: read.flat().filter((anchor) => typeof anchor !== 'string'),
  };
}
