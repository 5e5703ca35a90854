import type { VNode } from 'preact';
import { dayIn } from '../../fhir/dates.js';
import { present } from '../../fhir/elements.js';
import type { Authorization, Item } from '../../payer/authorizations/authorization.js';
import type { PlanRules } from '../../payer/authorizations/case.js';
import { extensionAllowed } from '../../payer/authorizations/clock.js';
import { policyOf } from '../../payer/authorizations/reviewers-grant.js';
import { GROUND_NAMES } from '../../payer/settings/line-rules.js';
import { may } from '../../payer/staff/roles.js';
import { GROUNDS_OF_DENIAL } from '../labels.js';
import { usePage } from '../page.js';
import { VoidForm } from './decided-forms.js';
import type { CaseDeps } from './deps.js';
import { Action, Box, CoverageConfirmed, Input, type Options, Reason, Select } from './fields.js';

/** What a reviewer can pick when asking for more. */
export type Choices = Readonly<{ forms: Options; plan: PlanRules }>;

const USUAL_DOCUMENTS: Options = [
  ['34117-2', 'History and physical note'],
  ['11506-3', 'Progress note'],
  ['11488-4', 'Consult note'],
  ['11502-2', 'Laboratory report'],
  ['18748-4', 'Imaging report'],
  ['18842-5', 'Discharge summary'],
];

export function choicesFor({ forms, plan }: CaseDeps): Choices {
  return {
    forms: forms.current
      .map(({ questionnaire: { url, title = url } }) => [url, title] as const)
      .filter(([url], index, all) => all.findIndex(([other]) => other === url) === index),
    plan,
  };
}

function Grounds({ required }: Readonly<{ required?: boolean }>): VNode {
  const { staff } = usePage();
  const isDirector = staff && may(staff, 'denyMedically');
  const grounds = Object.entries(GROUNDS_OF_DENIAL).filter(
    ([ground]) => isDirector || ground !== 'not-necessary',
  );
  return (
    <>
      <Select
        label="Grounds"
        name="ground"
        prompt={required}
        options={required ? grounds : [['', 'None: nothing is refused'], ...grounds]}
      />
      {!isDirector && <p class="hint wide">For medical grounds, assign the case to a medical director.</p>}
    </>
  );
}

export function DecisionForms({
  item,
  isUncovered,
  choices,
}: Readonly<{ item: Item; isUncovered: boolean; choices: Choices }>): VNode {
  const { requested, decision, plan, otherPlans } = item;
  const { timeZone, now } = usePage();
  const { settings } = choices.plan;
  const days =
    policyOf(item, { plan: choices.plan, today: dayIn(timeZone, now) })?.approve?.days ??
    settings.approval_days;
  const plans: Options = present([plan, ...(otherPlans ?? [])]).map((id) => [
    id,
    settings.plans[id]?.name ?? id,
  ]);
  const underPlan = plans.length > 1 && <Select label="Under the plan" name="plan" prompt options={plans} />;
  const confirmed = isUncovered && <CoverageConfirmed />;
  const { sequence, quantity, start, end } = requested;
  const on = (outcome: string) => ({ verb: 'decision', hidden: { sequence, outcome } }) as const;
  const needs = decision.outcome === 'pended' ? decision.needs : [];
  const asked = needs.flatMap((need) => (need.kind === 'document' ? [[need.loinc, need.name] as const] : []));
  return (
    <div class="actions">
      <Action {...on('approved')} label="Approve" confirm={`Approve item ${sequence}`}>
        <p class="hint wide">
          As requested{end ? '' : `, for ${days} days from ${start ? 'its start' : 'today'}`}, and no longer
          than the member is covered. To approve anything else, choose Modify.
        </p>
        {underPlan}
        {confirmed}
      </Action>
      <Action {...on('approved')} label="Modify" confirm={`Approve item ${sequence} with changes`}>
        <Input label="Quantity" name="quantity" type="number" min={0} step="any" value={quantity} />
        <Input label="From" name="start" type="date" value={start} />
        <Input label="To" name="end" type="date" value={end} />
        <Input label="Another service (CPT or HCPCS)" name="service" />
        {underPlan}
        {confirmed}
        <Grounds />
        <Reason label="If this is less than was asked: the reason, which the provider reads" />
      </Action>
      <Action {...on('denied')} label="Deny" confirm={`Deny item ${sequence}`} tone="danger">
        {underPlan}
        <Grounds required />
        <Reason label="The specific reason, which the provider reads" required />
      </Action>
      <Action {...on('more-information')} label="Ask for documents" confirm="Send the request">
        <fieldset class="wide boxes">
          <legend>Documents{needs.length > 0 && ' (these replace what was asked for before)'}</legend>
          {[...new Map([...USUAL_DOCUMENTS, ...asked])].map(([code, name]) => (
            <Box key={code} label={name} name="document" value={`${code} ${name}`} />
          ))}
        </fieldset>
        <Input label="Another, by LOINC code" name="loinc" placeholder="11504-8" />
        <Input label="Its name" name="name" />
        <Select label="Questionnaire" name="questionnaire" options={[['', 'None'], ...choices.forms]} />
        <Reason label="Note to the provider" />
        <Box label="Must be digitally signed" name="signed" value="yes" />
      </Action>
      <Action {...on('not-required')} label="Not needed" confirm="No authorization needed">
        <Reason label="Note to the provider" />
      </Action>
      <VoidForm sequence={sequence} />
    </div>
  );
}

export function ClockForms({ of, choices }: Readonly<{ of: Authorization; choices: Choices }>): VNode {
  const { urgent } = of;
  const { days: left, grounds: allowed } = extensionAllowed(of, choices.plan.settings);
  const grounds: Options = allowed.map((ground) => [ground, GROUND_NAMES[ground]]);
  const isInTime = usePage().now.toISOString() <= of.clock.dueAt;
  return (
    <div class="actions">
      {left > 0 && grounds.length > 0 && isInTime && (
        <Action verb="extension" label="Extend" confirm="Extend the time">
          <Select label="Grounds" name="ground" prompt options={grounds} />
          <Input label={`Days, up to ${left}`} name="days" type="number" min={1} max={left} required />
          <Reason label="Why this is in the member's interest, which their letter must say" required />
        </Action>
      )}
      {!urgent && (
        <Action verb="expedite" label="Expedite" confirm="Expedite this case">
          <p class="hint wide">The expedited time runs from now. This cannot be undone.</p>
        </Action>
      )}
    </div>
  );
}
