// Reads who orders and who gives the care of each item.

import type { ClaimCareTeam, ClaimItem, Reference } from '@medplum/fhirtypes';
import type { Located } from '../../../fhir/bundle-reader.js';
import { codeIn, extensionOf, present } from '../../../fhir/elements.js';
import { nonEmpty, valuesAt } from '../../../fhir/json.js';
import { onceEach } from '../../../fhir/once-each.js';
import type { ItemProviders } from '../../../payer/authorizations/request.js';
import { pasExtension } from '../../../profiles/pas/urls.js';
import { readParty, standingIds } from '../../parties.js';
import type { RequestBundle } from './request-bundle.js';

/** X12 element 98: the ordering, the referring and the primary care provider. Every other role gives the care. */
const ORDERING_ROLES: readonly unknown[] = ['DK', 'DN', 'P3'];

const MOST_PROVIDERS = 20;

type Providers = Required<ItemProviders>;

export function providersOf(
  bundle: RequestBundle,
): (item: ClaimItem, order: Located | undefined) => ItemProviders {
  const { claim, careTeam } = bundle;
  const idsOf = (references: readonly Reference[], from: Located): string[][] =>
    // A provider beyond the limit has no ids, so the network status of the whole is unknown.
    references
      .slice(0, MOST_PROVIDERS + 1)
      .map((each, index) => (index < MOST_PROVIDERS ? standingIds(readParty(each, from, bundle)) : []));
  const ofTeam = (members: readonly ClaimCareTeam[]): Providers => {
    const withRole = (isOrdering: boolean): Reference[] =>
      members
        .filter(({ role }) => ORDERING_ROLES.includes(codeIn(role)) === isOrdering)
        .map(({ provider }) => provider);
    return { performers: idsOf(withRole(false), claim), ordering: idsOf(withRole(true), claim).flat() };
  };
  const ofOrder = onceEach((resource: object, order: Located): Providers => {
    const named = (...names: string[]): Reference[] =>
      names.flatMap((name) => valuesAt(resource, name)) as Reference[];
    return {
      performers: idsOf(named('performer'), order),
      ordering: idsOf(named('requester', 'orderer'), order).flat(),
    };
  });
  const whole = ofTeam(
    [...careTeam.values()].filter(
      (member) => extensionOf(member, pasExtension('careTeamClaimScope'))?.valueBoolean !== false,
    ),
  );
  return ({ careTeamSequence = [] }, order) => {
    const own = ofTeam(
      present(careTeamSequence.slice(0, MOST_PROVIDERS + 1).map((sequence) => careTeam.get(sequence))),
    );
    const ordered = order ? ofOrder(order.resource, order) : { performers: [], ordering: [] };
    // As in the 278, an item's own providers take the place of the request's.
    const team = own.performers.length ? own.performers : whole.performers;
    return {
      performers: nonEmpty([
        ...new Map([...team, ...ordered.performers].map((ids) => [ids.join(), ids])).values(),
      ]),
      ordering: nonEmpty(
        [...new Set([...own.ordering, ...whole.ordering, ...ordered.ordering])].slice(0, MOST_PROVIDERS),
      ),
    };
  };
}
