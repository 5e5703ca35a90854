import type { Claim, Extension, Identifier, Reference } from '@medplum/fhirtypes';
import type { Located } from '../../../fhir/bundle-reader.js';
import { extensionOf, extensionsOf, present } from '../../../fhir/elements.js';
import type { Continuation, Tags } from '../../../payer/authorizations/request.js';
import { pasExtension } from '../../../profiles/pas/urls.js';
import type { Release } from '../../../profiles/releases.js';
import { readParty } from '../../parties.js';
import { isCancelled, ordersIn } from './read-items.js';
import type { RequestBundle } from './request-bundle.js';

const MOST = 200;
const distinct = (values: readonly (string | undefined)[]): string[] =>
  [...new Set(present(values))].slice(0, MOST);

export function identifiersOf(identifiers: readonly (Identifier | undefined)[] = []): string[] {
  return distinct(
    identifiers.map((identifier) => identifier?.value && `${identifier.system ?? ''}|${identifier.value}`),
  );
}

/** The authorization and reference numbers on a Claim and its items. */
export function numbersOf(claim: Claim): string[] {
  const numbered = [claim, ...(claim.item ?? [])].flatMap((element) =>
    ['authorizationNumber', 'administrationReferenceNumber'].map(
      (name) => extensionOf(element, pasExtension(name))?.valueString,
    ),
  );
  return distinct([...numbered, ...(claim.insurance ?? []).flatMap(({ preAuthRef = [] }) => preAuthRef)]);
}

/** The trace and attachment control numbers, which unsolicited documents may cite in place of a Claim identifier. */
function tracesOf({ item = [], supportingInfo = [] }: Claim): string[] {
  return identifiersOf([
    ...item
      .flatMap((line) => extensionsOf(line, pasExtension('itemTraceNumber')))
      .map(({ valueIdentifier }) => valueIdentifier),
    ...supportingInfo
      .flatMap((info) =>
        extensionsOf(extensionOf(info, pasExtension('documentInformation')), 'controlNumber'),
      )
      .map(({ valueIdentifier, valueString }) => valueIdentifier ?? { value: valueString }),
  ]);
}

/** The NPIs of those who order or render the care. */
function involvedIn(bundle: RequestBundle): string[] {
  const { claim } = bundle;
  const people = (order: Located): (readonly [Reference, Located])[] =>
    ['requester', 'performer', 'orderer'].flatMap((name) =>
      present([Reflect.get(order.resource, name)].flat()).map((reference) => [reference, order] as const),
    );
  const references = [
    ...(claim.resource.careTeam ?? []).map(({ provider }) => [provider, claim] as const),
    ...ordersIn(bundle).flatMap(({ found }) => people(found)),
  ];
  return distinct(
    references
      .slice(0, MOST)
      .flatMap(([reference, from]) => readParty(reference, from, bundle).npis.slice(0, MOST)),
  );
}

export function readTags(bundle: RequestBundle): Tags {
  const { resource, fullUrl } = bundle.claim;
  const transmission = extensionOf(resource, pasExtension('TransmissionIdentifiers'));
  return {
    urls: [fullUrl],
    identifiers: identifiersOf(resource.identifier),
    traces: tracesOf(resource),
    numbers: numbersOf(resource),
    senders: distinct([extensionOf(transmission, 'interchangeSenderID')?.valueString]),
    involved: involvedIn(bundle),
  };
}

const isFlagged = (item: { extension?: Extension[] }): boolean =>
  isCancelled(item) || extensionOf(item, pasExtension('infoChanged')) !== undefined;

/** How an update identifies the request that it changes. Undefined for a new request. */
export function readContinuation(bundle: RequestBundle, release: Release): Continuation | undefined {
  const { claim } = bundle;
  const { related = [], identifier, item = [], meta } = claim.resource;
  const link = related.find(
    ({ relationship }) =>
      !relationship || relationship.coding?.some(({ code }) => code === 'prior' || code === 'replaces'),
  );
  const numbers = numbersOf(claim.resource);
  if (link) {
    const prior = bundle.followTo('Claim', link.claim, claim);
    const literal = link.claim?.reference;
    const beside = literal && claim.fullUrl.replace(/[^/]+\/[^/]+$/, () => literal);
    return {
      stated: true,
      urls: distinct(prior ? [prior.fullUrl] : [literal, beside]),
      identifiers: identifiersOf([
        ...(prior?.resource.identifier ?? []),
        link.claim?.identifier,
        link.reference,
      ]),
      // A Claim that was read back from this server has our id.
      numbers: distinct([literal?.split('/').at(-1), link.reference?.value, ...numbers]),
    };
  }
  // PAS 2.0.1 has no Claim.related, so change flags mark an update. Later releases may flag a first submission too.
  const labels = [...(meta?.security ?? []), ...(meta?.tag ?? [])];
  const subsetted = labels.some(({ code }) => code === 'SUBSETTED');
  const implied =
    isCancelled(claim.resource) ||
    item.some(isCancelled) ||
    (release === '2.0' && (subsetted || item.some(isFlagged)));
  return implied ? { stated: false, urls: [], identifiers: identifiersOf(identifier), numbers } : undefined;
}
