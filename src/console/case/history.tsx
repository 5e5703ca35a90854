// What a decision took from the member's history, and what has happened to it since.

import type { VNode } from 'preact';
import { present } from '../../fhir/elements.js';
import {
  type Appeal,
  authorizationIdIn,
  type Basis,
  type Correction,
  type Counted,
  type Item,
} from '../../payer/authorizations/authorization.js';
import { describeAllowance } from '../../payer/policies/limit-schema.js';
import { numberOf, spanOf } from '../labels.js';
import { usePage } from '../page.js';
import { Badge, Time } from '../parts.js';

const COUNTED_AS: Readonly<Record<Counted['as'], string>> = {
  duplicate: 'Same service and days',
  denial: 'Refused recently',
  stay: 'Earlier days of the stay',
  quantity: 'Counts toward the quantity',
  transition: 'From a former payer',
};

export const APPEAL_OUTCOMES: Readonly<Record<Appeal['outcome'], string>> = {
  upheld: 'Denial upheld',
  overturned: 'Denial overturned',
};

export const CORRECTIONS: Readonly<Record<Correction['kind'], string>> = {
  reopened: 'Reopened',
  redated: 'Dates changed',
  voided: 'Voided',
};

export function HistoryCounted({
  basis: { findings = [], history = [], limits = [] },
}: Readonly<{ basis: Basis }>): VNode | null {
  const { root } = usePage();
  if (findings.length + history.length + limits.length === 0) return null;
  return (
    <>
      <h3>What the rules found</h3>
      <ul class="plain-list">
        {findings.map((finding) => (
          <li key={finding}>{finding}</li>
        ))}
        {limits
          .filter((limit) => !findings.some((finding) => finding.includes(describeAllowance(limit))))
          .map((limit) => (
            <li key={describeAllowance(limit)}>
              Limit of {describeAllowance(limit)}: other items had {numberOf(limit.used)} approved and{' '}
              {numberOf(limit.pending)} pending.
            </li>
          ))}
        {history.map(({ as, number, sumOf, outcome, start, end, quantity, unit }) => (
          <li key={`${number} ${outcome} ${start}`}>
            {number ? (
              <a href={`${root}/cases/${authorizationIdIn(number)}`}>{number}</a>
            ) : (
              `${sumOf} more items`
            )}{' '}
            <span class="soft">
              {present([
                COUNTED_AS[as],
                outcome,
                quantity && `${quantity} ${unit ?? ''}`.trim(),
                spanOf(start, end),
              ]).join(' · ')}
            </span>
          </li>
        ))}
      </ul>
    </>
  );
}

/** @param isMedicare whether an upheld denial must go on to the independent entity (42 CFR 422.590(a)(2)) */
export function AppealsAndCorrections({
  item: { appeals = [], corrections = [], openAppeal },
  isMedicare,
}: Readonly<{ item: Item; isMedicare: boolean }>): VNode {
  return (
    <>
      {corrections.map(({ at, kind, reviewer, reason }) => (
        <p key={at} class="prose">
          <strong>{CORRECTIONS[kind]}</strong> by {reviewer.name}, <Time at={at} />. {reason}
        </p>
      ))}
      {appeals.map(({ at, outcome, reviewer, note, sameReviewer }, index) => (
        <p key={at} class="prose">
          <strong>{APPEAL_OUTCOMES[outcome]}</strong> on appeal by {reviewer.name}, <Time at={at} />. {note}{' '}
          {sameReviewer && outcome === 'upheld' && <Badge tone="bad">Heard by the person who decided</Badge>}
          {isMedicare &&
            outcome === 'upheld' &&
            index === 0 &&
            ' The plan must send the case to the independent review entity.'}
        </p>
      ))}
      {openAppeal && (
        <p class="why prose">
          <strong>{openAppeal.expedited ? 'Expedited appeal' : 'Appeal'} received</strong>{' '}
          <Time at={openAppeal.receivedAt} />
          {openAppeal.by ? `, entered by ${openAppeal.by}` : ', from the provider'}. It is due{' '}
          <Time at={openAppeal.dueAt} />. {openAppeal.note}
        </p>
      )}
    </>
  );
}
