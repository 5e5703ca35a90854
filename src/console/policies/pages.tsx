import type { VNode } from 'preact';
import type { CommonDeps } from '../../api/http/operation.js';
import { orNotFound } from '../../fhir/outcome.js';
import type { Plan } from '../../payer/plan.js';
import type { Policy } from '../../payer/policies/policy.js';
import { keysLike } from '../../payer/policies/service-codes.js';
import { numberOf } from '../labels.js';
import { Layout } from '../layout.js';
import { fieldOf, type Page, usePage } from '../page.js';
import { Card, Table } from '../parts.js';
import { POLICY_HEADS, PolicyBody, PolicyRow, pageNames, unnamedCodes } from './views.js';

export type PolicyDeps = Pick<CommonDeps, 'plan'>;

const MOST_ROWS = 300;

/** The policies for a code in the order in which they are tried, or else those with some words in their name. */
function search({ policies }: Plan, text = ''): Policy[] {
  const byCode = keysLike(text).flatMap((key) => policies.naming(key).map(({ policy }) => policy));
  const byName = policies.policies.filter(({ name }) => name.toLowerCase().includes(text.toLowerCase()));
  return [...new Set([...byCode, ...byName.toSorted((a, b) => Number(a.listed) - Number(b.listed))])];
}

function PoliciesView({ plan, text }: Readonly<{ plan: Plan; text?: string }>): VNode {
  const { root } = usePage();
  const [found, names] = [search(plan, text), pageNames(plan)];
  const form = (
    <search>
      <form method="get" action={`${root}/policies`} class="inline">
        <input
          type="search"
          name="q"
          value={text}
          aria-label="A code or a name"
          placeholder="A code or a name"
        />
        <button type="submit">Search</button>
      </form>
    </search>
  );
  return (
    <Layout title="Policies" section="Policies">
      <div class="page-head">
        <h1>Policies</h1>
        {form}
      </div>
      <Card title={text ? 'Found' : 'All policies'}>
        <Table label="Policies" heads={POLICY_HEADS} none={unnamedCodes(plan)}>
          {found.slice(0, MOST_ROWS).map((policy) => (
            <PolicyRow
              key={policy}
              policy={policy}
              plan={plan}
              href={names.has(policy) ? `${root}/policies/${names.get(policy)}` : undefined}
            />
          ))}
        </Table>
        {found.length > MOST_ROWS && (
          <p class="hint">
            These are the first {MOST_ROWS} of {numberOf(found.length)}. Search for a code to find the others.
          </p>
        )}
      </Card>
    </Layout>
  );
}

export const POLICY_PAGES: readonly Page<PolicyDeps>[] = [
  {
    id: 'policies',
    method: 'get',
    path: '/policies',
    needs: 'read',
    handle: async ({ form }, { plan }) => ({ view: <PoliciesView plan={plan} text={fieldOf(form, 'q')} /> }),
  },
  {
    id: 'policy',
    method: 'get',
    path: '/policies/:name',
    needs: 'read',
    async handle({ params }, { plan }) {
      const [policy] = orNotFound(
        [...pageNames(plan)].find(([, name]) => name === params.name),
        'No policy has this name.',
      );
      return {
        view: (
          <Layout title={policy.name} section="Policies">
            <PolicyBody policy={policy} plan={plan} source={policy.source} />
          </Layout>
        ),
      };
    },
  },
];
