import type { Bundle, BundleEntry, Claim, ClaimItem, ClaimSupportingInfo } from '@medplum/fhirtypes';
import { coded, present } from '../../../fhir/elements.js';
import { nonEmpty } from '../../../fhir/json.js';
import { hl7, x12 } from '../../../fhir/systems.js';
import type { Authorization } from '../../../payer/authorizations/authorization.js';
import { pasExtension } from '../../../profiles/pas/urls.js';
import type { Release } from '../../../profiles/releases.js';
import { ourIdentifier } from '../../identifiers.js';
import { DIALECTS } from '../codes.js';
import type { RequestBundle } from '../request/request-bundle.js';
import { Echo } from '../response/echo.js';
import { extension } from '../response/write-context.js';

export type Forwarding = Readonly<{
  authorization: Authorization;
  request: RequestBundle;
  /** The sequences of the items to forward. */
  theirs: ReadonlySet<number>;
  release: Release;
  baseUrl: string;
}>;

export type ClaimEntry = Readonly<{ fullUrl: string; resource: Claim }>;

function ourClaim(id: string, content: Claim, baseUrl: string): ClaimEntry {
  const { meta, text, related, ...rest } = content;
  return {
    fullUrl: `${baseUrl}/fhir/Claim/${id}`,
    resource: { ...rest, id, identifier: [ourIdentifier({ baseUrl }, 'forwarded-request', id)] },
  };
}

/** Nothing here depends on the time of sending, so a retry is byte for byte the same, and is taken as a resend. */
function bundleOf({ resource }: ClaimEntry, entry: BundleEntry[], { authorization }: Forwarding): Bundle {
  return {
    resourceType: 'Bundle',
    identifier: resource.identifier?.[0],
    type: 'collection',
    timestamp: authorization.changedAt,
    entry,
  };
}

/** A Claim with these items, less the diagnoses, providers and evidence that only its other items point to. */
function onlyFor(item: ClaimItem[], sent: Claim): Readonly<{ claim: Claim; dropped: ClaimSupportingInfo[] }> {
  const isKeptBy = (link: 'diagnosisSequence' | 'careTeamSequence' | 'informationSequence') => {
    const linkedFrom = (items: ClaimItem[] = []) => new Set(items.flatMap((each) => each[link] ?? []));
    const [ours, all] = [linkedFrom(item), linkedFrom(sent.item)];
    return ({ sequence }: Readonly<{ sequence: number }>): boolean =>
      ours.has(sequence) || !all.has(sequence);
  };
  const isKeptInfo = isKeptBy('informationSequence');
  // An item without diagnosisSequence has all of the Claim's diagnoses.
  const diagnosis = item.every(({ diagnosisSequence }) => diagnosisSequence)
    ? nonEmpty(sent.diagnosis?.filter(isKeptBy('diagnosisSequence')))
    : sent.diagnosis;
  return {
    claim: {
      ...sent,
      item,
      diagnosis,
      careTeam: nonEmpty(sent.careTeam?.filter(isKeptBy('careTeamSequence'))),
      supportingInfo: nonEmpty(sent.supportingInfo?.filter(isKeptInfo)),
    },
    dropped: sent.supportingInfo?.filter((info) => !isKeptInfo(info)) ?? [],
  };
}

/**
 * The provider's request, cut down to one system's items and what they refer to.
 *
 * @param prior the Claim that this system was last sent. With it, the new Claim is an update.
 */
export function writeForward(
  forwarding: Forwarding,
  prior: ClaimEntry | undefined,
): Readonly<{ bundle: Bundle; claim: ClaimEntry }> {
  const { authorization, request, theirs, release, baseUrl } = forwarding;
  const sent = request.claim.resource;
  // An update may hold only what has changed, and the other server is owed the whole request (spec-68).
  const changed = (sent.item ?? []).filter(({ sequence }) => theirs.has(sequence));
  const items = new Map([...(prior?.resource.item ?? []), ...changed].map((item) => [item.sequence, item]));
  const { claim: cut, dropped } = onlyFor([...items.values()], sent);
  const level = pasExtension('levelOfServiceCode');
  const expedited = authorization.clock.expeditedBy && {
    extension: [
      ...(sent.extension ?? []).filter(({ url }) => url !== level),
      { url: level, valueCodeableConcept: coded(x12(1338), 'U') },
    ],
  };
  const echo = new Echo(request, true);
  const copy = ourClaim(
    `${authorization.id}-v${authorization.version}`,
    echo.copy({ ...request.claim, resource: { ...cut, ...expedited } }),
    baseUrl,
  );
  const { priorInBundle, priorRelationship } = DIALECTS[release];
  const related = prior && [
    {
      claim: { reference: prior.fullUrl },
      relationship: coded(hl7('ex-relatedclaimrelationship'), priorRelationship),
    },
  ];
  const claim = { ...copy, resource: { ...copy.resource, related } };
  const withheld = new Set(
    dropped.map(({ valueReference }) => request.follow(valueReference, request.claim)?.resource),
  );
  // Documents and forms are forwarded even when the Claim does not point to them.
  for (const evidence of [...request.all('DocumentReference'), ...request.all('QuestionnaireResponse')])
    if (!withheld.has(evidence.resource)) echo.include(evidence);
  const entries = present<BundleEntry>([claim, priorInBundle && prior, ...echo.entries()]);
  return { claim, bundle: bundleOf(claim, entries, forwarding) };
}

/** What an inquiry repeats of the Claim that it asks about. */
function headerOf(claim: Claim): Claim {
  const { resourceType, status, type, use, patient, created, insurer, provider, priority, insurance } = claim;
  return { resourceType, status, type, use, patient, created, insurer, provider, priority, insurance };
}

/** An inquiry about a forwarded request, by the number that the other server gave it or else by its services. */
export function writeForwardInquiry(
  forwarding: Forwarding,
  forwarded: ClaimEntry,
  number: string | undefined,
): Bundle {
  const { request, baseUrl } = forwarding;
  const { item = [] } = forwarded.resource;
  const kept = ['serviceItemRequestType', 'certificationType'].map(pasExtension);
  const lines = item.map(({ sequence, productOrService, extension: own = [] }) => {
    const extensions = [
      ...own.filter(({ url }) => kept.includes(url)),
      ...(number ? [extension('administrationReferenceNumber', { valueString: number })] : []),
    ];
    return { extension: nonEmpty(extensions), sequence, productOrService };
  });
  const echo = new Echo(request);
  const resource = echo.copy<Claim>({
    ...request.claim,
    resource: { ...headerOf(forwarded.resource), item: lines },
  });
  const claim = ourClaim(`${forwarded.resource.id}-inquiry`, resource, baseUrl);
  return bundleOf(claim, [claim, ...echo.entries()], forwarding);
}
