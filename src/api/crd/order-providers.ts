// Reads who orders and who is to give the care of an order, so that an exempt provider is told so.

import type { Reference } from '@medplum/fhirtypes';
import { present } from '../../fhir/elements.js';
import { nonEmpty, objectsOf, valuesAt } from '../../fhir/json.js';
import type { ItemProviders } from '../../payer/authorizations/request.js';
import { partyOf, standingIds } from '../parties.js';
import { type Chart, isMissing } from './chart.js';
import type { EhrResource } from './ehr-resource.js';

const MOST_PROVIDERS = 5;

/** The NPIs and TINs behind a reference. A role stands for its practitioner and its organization. */
async function idsBehind(
  reference: Reference,
  from: EhrResource,
  chart: Chart,
  isPart = false,
): Promise<string[]> {
  const stated = standingIds(partyOf(present([reference.identifier])));
  const found = stated.length ? undefined : await chart.follow(reference, from);
  if (!found || isMissing(found)) return stated;
  const { resource } = found;
  if (resource.resourceType === 'Practitioner' || resource.resourceType === 'Organization')
    return standingIds(partyOf(resource.identifier ?? []));
  if (resource.resourceType !== 'PractitionerRole' || isPart) return [];
  const parts = present([resource.practitioner, resource.organization]);
  return (await Promise.all(parts.map((part) => idsBehind(part, found, chart, true)))).flat();
}

/**
 * A provider who cannot be read has no ids, and so no exemption.
 *
 * @param dispatchedTo whom the order is being sent to, in place of its own performers
 */
export async function providersIn(
  order: EhrResource,
  chart: Chart,
  dispatchedTo?: string,
): Promise<ItemProviders> {
  const named = (...paths: string[]): Promise<string[][]> => {
    const references = objectsOf(paths.flatMap((path) => valuesAt(order.resource, path))).slice(
      0,
      MOST_PROVIDERS,
    );
    return Promise.all(references.map((reference) => idsBehind(reference, order, chart)));
  };
  const [performers, ordering] = await Promise.all([
    dispatchedTo ? Promise.all([idsBehind({ reference: dispatchedTo }, order, chart)]) : named('performer'),
    named('requester', 'orderer', 'prescriber'),
  ]);
  return { performers: nonEmpty(performers), ordering: ordering.flat() };
}
