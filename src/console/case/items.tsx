import type { VNode } from 'preact';
import { dottedDiagnosis } from '../../fhir/elements.js';
import type { Item } from '../../payer/authorizations/authorization.js';
import type { CriterionResult, Result } from '../../payer/policies/criteria.js';
import { may } from '../../payer/staff/roles.js';
import { codesIn, dayOf, grantOf, groundOf, spanOf, type Tone } from '../labels.js';
import { usePage } from '../page.js';
import { Badge, Card, Facts, Time } from '../parts.js';
import { Outcome, serviceOf } from '../status.js';
import type { CaseFile } from './file.js';
import { AppealForm, type Choices, DecisionForms } from './forms.js';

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
  diagnoses,
  choices,
}: Readonly<{ item: Item; diagnoses: CaseFile['diagnoses']; choices: Choices }>): VNode {
  const { staff } = usePage();
  const { requested, decision, system, appeals = [] } = item;
  const { sequence, start, end, quantity, placeOfService, particulars = {}, advised } = requested;
  const { outcome, basis } = decision;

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
          Policy: basis.policy?.name,
          'Handed to': system,
          'Told at order time':
            advised && `${advised.covered}, ${advised.authorization ?? ''} (${dayOf(advised.day)})`,
          Approved: grantOf(decision),
          Grounds: groundOf(decision),
          'Decided by':
            outcome !== 'pended' && outcome !== 'cancelled' && (basis.reviewer?.name ?? 'The policy'),
        }}
      />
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
      {appeals.map(({ at, outcome: result, reviewer, note }) => (
        <p key={at} class="prose">
          <strong>Appeal {result}</strong> by {reviewer.name}, <Time at={at} />. {note}
        </p>
      ))}
      {mayDecide && outcome === 'pended' && <DecisionForms item={item} choices={choices} />}
      {mayDecide && (outcome === 'denied' || outcome === 'modified') && <AppealForm sequence={sequence} />}
    </Card>
  );
}
