// The policies as files for the plan's website. They need no server, and nothing but each other.

import { readFileSync } from 'node:fs';
import { dayIn } from '../../fhir/dates.js';
import type { Plan } from '../../payer/plan.js';
import type { Policy } from '../../payer/policies/policy.js';
import { packagePath } from '../../platform/package-root.js';
import { dayOf } from '../labels.js';
import { Card, Table } from '../parts.js';
import { standalonePage } from '../standalone-page.js';
import { POLICY_HEADS, PolicyBody, PolicyRow, pageNames, unnamedCodes } from './views.js';

/** What `assets/policy-search.js` reads. */
const rangesOf = ({ services, unlisted }: Policy): string =>
  unlisted ? '*' : services.map(({ family, from, to }) => `${family}:${from}:${to}`).join(' ');

/** Each file's text by its name. Policies that have ended are left out. */
export function publicPolicyPages(plan: Plan, now: Date): Map<string, string> {
  const { name: payer, time_zone } = plan.settings;
  const today = dayIn(time_zone, now);
  const names = pageNames(plan);
  const current = plan.policies.policies
    .filter(({ to = today, plans }) => to >= today && plans?.length !== 0)
    .sort((a, b) => Number(a.listed) - Number(b.listed) || a.name.localeCompare(b.name, 'en'));
  const title = `${payer}: what needs prior authorization`;
  const index = (
    <>
      <div class="page-head">
        <h1>{title}</h1>
        <search>
          <input type="search" id="search" aria-label="A code or a name" placeholder="A code or a name" />
        </search>
      </div>
      <Card title={`As of ${dayOf(today)}`} aside={<span id="found" role="status" class="soft" />}>
        <Table label="Policies" heads={POLICY_HEADS}>
          {current.map((policy) => (
            <PolicyRow
              key={policy}
              policy={policy}
              plan={plan}
              ranges={rangesOf(policy)}
              href={names.has(policy) ? `${names.get(policy)}.html` : undefined}
            />
          ))}
        </Table>
        <p class="hint">
          Where several rows name a code, one for your own plan comes first, then one whose conditions hold,
          and then the one with the narrower range. {unnamedCodes(plan)}
        </p>
      </Card>
      <script
        dangerouslySetInnerHTML={{ __html: readFileSync(packagePath('assets/policy-search.js'), 'utf8') }}
      />
    </>
  );
  const pageOf = (policy: Policy): string =>
    standalonePage(
      `${policy.name} · ${payer}`,
      <>
        <p>
          <a href="index.html">{title}</a>
        </p>
        <PolicyBody policy={policy} plan={plan} />
      </>,
    );
  return new Map([
    ['index.html', standalonePage(title, index)],
    ...current
      .filter((policy) => names.has(policy))
      .map((policy) => [`${names.get(policy)}.html`, pageOf(policy)] as const),
  ]);
}
