import type { VNode } from 'preact';
import { dayIn } from '../../fhir/dates.js';
import { dottedDiagnosis, present } from '../../fhir/elements.js';
import type { Item } from '../../payer/authorizations/authorization.js';
import { spanAsked } from '../../payer/authorizations/request.js';
import { lapseOf } from '../../payer/authorizations/reviewers-grant.js';
import { firstUncovered } from '../../payer/members/coverages.js';
import type { CriterionResult, Result } from '../../payer/policies/criteria.js';
import { may } from '../../payer/staff/roles.js';
import { codesIn, dayOf, grantOf, groundOf, spanOf, type Tone } from '../labels.js';
import { usePage } from '../page.js';
import { Badge, Card, Facts } from '../parts.js';
import { Outcome, serviceOf } from '../status.js';
import { DecidedForms } from './decided-forms.js';
import type { CaseFile } from './file.js';
import { type Choices, DecisionForms } from './forms.js';
import { AppealsAndCorrections, HistoryCounted } from './history.js';

const RESULTS: Readonly<Record<Result, readonly [string, Tone]>> = {
  met: ['Met', 'good'],
  'not-met': ['Not met', 'bad'],
  unknown: ['Not given', 'plain'],
  error: ['Rule failed', 'warn'],
};

const asYesOrNo = (found: string): string => (found === 'true' ? 'yes' : found === 'false' ? 'no' : found);

function reasonHeading(decision: Item['decision']): string {
  if (decision.outcome !== 'pended') return 'Reason. ';
  return decision.needs.length ? 'Asked of the provider. ' : 'Why it waits. ';
}

function Criteria({ results }: Readonly<{ results: readonly CriterionResult[] }>): VNode {
  return (
    <ul class="criteria">
      {results.map(({ name, result, found, parts }) => (
        <li key={name}>
          <Badge tone={RESULTS[result][1]}>{RESULTS[result][0]}</Badge>
          <span>
            {name}
            {found && <span class="soft"> · found {asYesOrNo(found)}</span>}
          </span>
          {parts && <Criteria results={parts} />}
        </li>
      ))}
    </ul>
  );
}

export function ItemCard({
  item,
  file: { diagnoses, member },
  choices,
}: Readonly<{ item: Item; file: CaseFile; choices: Choices }>): VNode {
  const { staff, timeZone, now } = usePage();
  const { requested, decision, system, plan, otherPlans = [] } = item;
  const { sequence, start, end, quantity, placeOfService, particulars = {}, advised } = requested;
  const { outcome, basis } = decision;
  const { plans } = choices.plan.settings;
  const known = typeof member === 'object' ? member : undefined;
  const lapse = known && lapseOf(item, known);
  const standing = decision.outcome === 'pended' && decision.standing;
  const isUncovered = Boolean(
    known && (lapse || !plan || firstUncovered(known, plan, spanAsked(requested, dayIn(timeZone, now)))),
  );

  const mayDecide = staff && may(staff, 'decide');
  return (
    <Card title={`${sequence}. ${serviceOf(item)}`} aside={<Outcome is={outcome} />}>
      <Facts
        of={{
          Code: [codesIn(requested), particulars.modifiers].filter(Boolean).join(' · '),
          Quantity: quantity !== undefined && `${quantity} ${particulars.unit ?? ''}`,
          Dates: spanOf(start, end),
          'Place of service': placeOfService,
          Diagnoses: requested.diagnoses
            .map((code) => [dottedDiagnosis(code), diagnoses.get(code)].filter(Boolean).join(' '))
            .join('; '),
          Performer: particulars.providers,
          Plan: present([plan, ...otherPlans])
            .map((id) => plans[id]?.name ?? id)
            .join(' or '),
          Policy: basis.policy?.name,
          'Handed to': system,
          'Told at order time':
            advised && `${advised.covered}, ${advised.authorization ?? ''} (${dayOf(advised.day)})`,
          Approved: grantOf(decision),
          'Approved meanwhile': standing && grantOf({ outcome: 'approved', grant: standing, basis }),
          Grounds: groundOf(decision),
          'Decided by':
            outcome !== 'pended' && outcome !== 'cancelled' && (basis.reviewer?.name ?? 'The policy'),
        }}
      />
      {lapse && (
        <p class="why prose">
          <strong>Not covered. </strong>The roster shows no coverage under this plan on {dayOf(lapse)}, which
          is within the approval.
        </p>
      )}
      {'reason' in decision && (
        <p class="why prose">
          <strong>{reasonHeading(decision)}</strong>
          {decision.reason.text}
        </p>
      )}
      {basis.criteria?.[0] && (
        <>
          <h3>Criteria</h3>
          <Criteria results={basis.criteria} />
        </>
      )}
      <HistoryCounted basis={basis} />
      <AppealsAndCorrections
        item={item}
        isMedicare={plans[plan ?? '']?.line_of_business === 'medicare-advantage'}
      />
      {mayDecide && outcome === 'pended' && (
        <DecisionForms item={item} isUncovered={isUncovered} choices={choices} />
      )}
      {mayDecide && outcome !== 'pended' && <DecidedForms item={item} isUncovered={isUncovered} />}
    </Card>
  );
}
