import type { ClaimCareTeam, ClaimItem, Quantity } from '@medplum/fhirtypes';
import { codeIn, extensionOf, present } from '../../../fhir/elements.js';
import type { RequestedItem } from '../../../payer/authorizations/request.js';
import { PAS_CODES, pasExtension } from '../../../profiles/pas/urls.js';
import { readParty } from '../../parties.js';
import type { RequestBundle } from './request-bundle.js';

const MOST_MEMBERS = 20;

const listed = (values: readonly unknown[]): string | undefined => present(values).sort().join() || undefined;

/** Reads the details of an item that an approval repeats from the request. */
export function particularsOf(
  bundle: RequestBundle,
): (item: ClaimItem, quantity: Quantity | undefined) => RequestedItem['particulars'] {
  const { claim, careTeam } = bundle;
  const named = (members: readonly ClaimCareTeam[]): string | undefined =>
    listed(
      members.slice(0, MOST_MEMBERS).map(({ provider }) => {
        const { npis, name } = readParty(provider, claim, bundle);
        return npis.join() || name;
      }),
    );
  const team = named(
    [...careTeam.values()].filter(
      (member) => extensionOf(member, pasExtension('careTeamClaimScope'))?.valueBoolean,
    ),
  );
  const stay = listed(
    (claim.resource.supportingInfo ?? [])
      .map(({ category, timingDate, timingPeriod }) => {
        const kind = codeIn(category, PAS_CODES);
        return (
          (kind === 'admissionDates' || kind === 'dischargeDates') &&
          `${kind} ${timingDate ?? timingPeriod?.start} ${timingPeriod?.end}`
        );
      })
      .slice(0, 200),
  );
  return ({ modifier = [], careTeamSequence = [] }, quantity) => ({
    unit: quantity?.code ?? quantity?.unit,
    modifiers: listed(modifier.map((concept) => codeIn(concept))),
    providers: named(
      present(careTeamSequence.slice(0, MOST_MEMBERS).map((sequence) => careTeam.get(sequence))),
    ),
    team,
    stay,
  });
}
