// The forms of an item that has its decision: appeals and corrections.

import type { VNode } from 'preact';
import { isAppealable } from '../../payer/authorizations/appeals.js';
import type { Item } from '../../payer/authorizations/authorization.js';
import { Action, Box, CoverageConfirmed, Input, type Options, Reason, Select } from './fields.js';

const HEARD: Options = [
  ['overturned', 'Denial overturned: approve'],
  ['upheld', 'Denial upheld: the decision stands'],
];

type Of = Readonly<{ item: Item; isUncovered: boolean }>;

function AppealForms({ item: { requested, openAppeal }, isUncovered }: Of): VNode {
  const { sequence } = requested;
  return (
    <>
      {!openAppeal?.expedited && (
        <Action
          verb="appeal-request"
          hidden={openAppeal ? { sequence, expedited: 'yes' } : { sequence }}
          label={openAppeal ? 'Expedite the appeal' : 'Appeal received'}
          confirm="Start the appeal's clock"
        >
          <Input label="Received on, if before today" name="receivedAt" type="date" />
          {!openAppeal && <Box label="Expedited" name="expedited" value="yes" />}
          <Reason label="Who appealed, and why" />
        </Action>
      )}
      <Action
        verb="appeal"
        hidden={{ sequence }}
        label={openAppeal ? 'Decide the appeal' : 'Record an appeal'}
        confirm="Record the appeal"
      >
        <Select
          label="Outcome"
          name="outcome"
          prompt
          options={openAppeal ? [...HEARD, ['withdrawn', 'The appeal was withdrawn']] : HEARD}
        />
        {!openAppeal && <Input label="Received on" name="receivedAt" type="date" />}
        <p class="hint wide">
          An approval is as requested, unless you give other terms. Days that have run out are given again
          from today.
        </p>
        <Input label="Quantity" name="quantity" type="number" min={0} step="any" />
        <Input label="From" name="start" type="date" />
        <Input label="To" name="end" type="date" />
        {isUncovered && <CoverageConfirmed />}
        <Reason label="Note" />
      </Action>
    </>
  );
}

export function VoidForm({ sequence }: Readonly<{ sequence: number }>): VNode {
  return (
    <Action verb="void" hidden={{ sequence }} label="Void" confirm={`Void item ${sequence}`} tone="danger">
      <p class="hint wide">
        For a duplicate, or an item that was sent in error. It gives its units back, and is no denial.
      </p>
      <Reason label="Why it is void, which the provider reads" required />
    </Action>
  );
}

export function DecidedForms({ item, isUncovered }: Of): VNode {
  const {
    requested: { sequence },
    decision,
    openAppeal,
    corrections,
  } = item;
  const isLive = decision.outcome !== 'cancelled';
  return (
    <div class="actions">
      {isAppealable(item) && <AppealForms item={item} isUncovered={isUncovered} />}
      {!openAppeal && 'grant' in decision && (
        <Action verb="dates" hidden={{ sequence }} label="Change dates" confirm="Change the dates">
          <Input label="From" name="start" type="date" value={decision.grant.start} required />
          <Input label="To" name="end" type="date" value={decision.grant.end} required />
          {isUncovered && <CoverageConfirmed />}
          <Reason label="Why the dates change" required />
        </Action>
      )}
      {!openAppeal && (isLive || corrections?.at(-1)?.kind === 'voided') && (
        <Action verb="reopen" hidden={{ sequence }} label="Reopen" confirm={`Reopen item ${sequence}`}>
          <p class="hint wide">
            For a mistake, new evidence or a peer-to-peer talk. The item waits for a new decision, and this is
            no appeal.
          </p>
          <Reason label="Why it is reopened" required />
        </Action>
      )}
      {!openAppeal && isLive && <VoidForm sequence={sequence} />}
    </div>
  );
}
