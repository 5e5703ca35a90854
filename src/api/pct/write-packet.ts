import { randomUUID } from 'node:crypto';
import type {
  Bundle,
  BundleEntry,
  Composition,
  CompositionSection,
  DocumentReference,
  Organization,
  Reference,
  Resource,
} from '@medplum/fhirtypes';
import type { Located } from '../../fhir/bundle-reader.js';
import { BundleEcho } from '../../fhir/echo.js';
import { coded, present } from '../../fhir/elements.js';
import { FHIR_JSON } from '../../fhir/json.js';
import { hl7, SYSTEM } from '../../fhir/systems.js';
import { type Estimate, providerIds } from '../../payer/estimates/estimate.js';
import { DOCUMENT_TYPES, pct, pctCodes, pctExtension } from '../../profiles/pct/urls.js';
import type { Release } from '../../profiles/releases.js';
import type { CommonDeps } from '../http/operation.js';
import { ourIdentifier } from '../identifiers.js';
import { ourPayer } from '../parties.js';
import { DIALECTS } from './dialect.js';
import { type GfeSubmission, isPayer, missingProviderOf, type Part } from './read-gfe.js';
import { type EobContext, writeAeob, writeSummary } from './write-eob.js';

export type PacketContext = Readonly<{
  id: string;
  release: Release;
  fhirBase: string;
  receivedAt: Date;
  at: Date;
  pdf: Buffer;
  replaces?: string;
}>;

type Author = Pick<CommonDeps, 'plan' | 'baseUrl'>;

function entryOf<T extends Resource>(resource: T): Readonly<{ fullUrl: string; resource: T }> {
  return { fullUrl: `urn:uuid:${randomUUID()}`, resource };
}

const to = ({ fullUrl }: BundleEntry): Reference<never> => ({ reference: fullUrl });

/** The request's own Organization for the payer, if it has one, and otherwise ours. */
function payerOf(
  { gfes: [{ part, claim, coverage }] }: GfeSubmission,
  author: Author,
): Located<Organization> {
  const named = [
    part.reader.followTo('Organization', claim.resource.insurer, claim),
    part.reader.followTo('Organization', coverage.resource.payor[0], coverage),
  ];
  const { identifier, display: name } = ourPayer(author);
  return (
    present(named).find(({ resource, container }) => !container && isPayer(resource)) ??
    entryOf({
      resourceType: 'Organization',
      identifier: present([identifier]),
      active: true,
      type: [coded(hl7('organization-type'), 'pay')],
      name,
    })
  );
}

function section(
  code: string,
  title: string,
  entries: readonly BundleEntry[],
  author?: Reference<never>,
): CompositionSection {
  const div = `<div xmlns="http://www.w3.org/1999/xhtml">${title}</div>`;
  return {
    title,
    code: coded(pctCodes('PCTDocumentSection'), code),
    author: author && [author],
    text: { status: 'generated', div },
    entry: entries.map(to),
  };
}

const initiated = ({ receivedAt }: Pick<PacketContext, 'receivedAt'>) => [
  { url: pctExtension('requestInitiationTime'), valueInstant: receivedAt.toISOString() },
];

/**
 * The AEOB Bundle of PCT 1.1, or the AEOB Packet of 2.0. The member's PDF is the `form` of its first
 * ExplanationOfBenefit.
 */
export function writePacket(
  submission: GfeSubmission,
  estimate: Estimate,
  context: PacketContext,
  author: Author,
): Bundle {
  const { id, release, at, pdf, replaces } = context;
  const { gfes, parts, missing, composition: isPacket } = submission;
  const [first] = gfes;
  const echoes = new Map(parts.map((part) => [part, new BundleEcho(part.reader)]));
  const cite = (part: Part, target: Located | undefined): Reference<never> | undefined => {
    if (!target || target.container) return undefined;
    echoes.get(part)?.include(target);
    return to(target);
  };
  // In PCT 1.1, what the embedded GFE Bundle refers to must resolve in the outer one too (pct-aeob-bundle-1).
  if (!isPacket) for (const { claim } of gfes) echoes.get(first.part)?.copy(claim);
  const payer = payerOf(submission, author);
  const common = {
    patient: cite(first.part, first.patient) ?? {},
    insurer: cite(first.part, payer) ?? {},
    insurance: [{ focal: true, coverage: cite(first.part, first.coverage) ?? {} }],
    created: at.toISOString(),
  };
  const eobContext: EobContext = {
    id,
    estimate,
    missing,
    common,
    baseUrl: author.baseUrl,
    dialect: DIALECTS[release],
    directory: author.plan.settings.estimates.provider_directory,
  };
  // Two providers' Bundles may use one fullUrl, each for a resource of its own.
  const owners = new Map<string, string>();
  const renamed = new Map<object, ReturnType<typeof entryOf>>();
  const providers = gfes.map(({ part, claim, provider }) => {
    const target = part.reader.follow(claim.resource.provider, claim);
    if (!target) return { display: provider.name ?? 'The provider' };
    const ids = providerIds(provider).join();
    if ((owners.get(target.fullUrl) ?? ids) === ids) {
      owners.set(target.fullUrl, ids);
      return cite(part, target) ?? {};
    }
    const entry =
      renamed.get(target.resource) ??
      entryOf({ ...(echoes.get(part)?.copy(target) ?? target.resource), id: undefined });
    renamed.set(target.resource, entry);
    return to(entry);
  });
  const aeobs = gfes.map((gfe, number) =>
    entryOf(writeAeob(gfe, number, providers[number] ?? {}, eobContext)),
  );
  const summary = isPacket && entryOf(writeSummary(eobContext));
  Object.assign((summary ?? aeobs[0])?.resource ?? {}, {
    form: { contentType: 'application/pdf', title: 'Your cost estimate', data: pdf.toString('base64') },
  });

  const sections = parts.map((part) => {
    const provider = providers[gfes.findIndex((gfe) => gfe.part === part)];
    const by = isPacket && (provider ?? cite(part, missingProviderOf(part)));
    return section(
      'gfe-section',
      provider ? 'Good faith estimate' : 'Missing estimate',
      [part],
      by?.reference ? by : common.insurer,
    );
  });
  const identifier = ourIdentifier(author, 'estimate', id);
  const composition: Composition | undefined = summary && {
    resourceType: 'Composition',
    id,
    meta: { profile: [pct('aeob-composition')] },
    extension: initiated(context),
    identifier,
    status: 'final',
    type: coded(SYSTEM.loinc, '111479-2'),
    category: [coded(DOCUMENT_TYPES, 'estimate')],
    subject: common.patient,
    date: common.created,
    author: [
      common.insurer,
      ...new Map(providers.map((provider) => [JSON.stringify(provider), provider])).values(),
    ],
    title: 'Advanced explanation of benefits',
    relatesTo: replaces
      ? [{ code: 'replaces', targetIdentifier: ourIdentifier(author, 'estimate', replaces) }]
      : undefined,
    section: [
      section('aeob-summary-section', 'Summary', [summary]),
      section('aeob-section', 'Estimates by provider', aeobs),
      ...sections,
    ],
  };
  const echoed = new Map(
    [...echoes.values()]
      .toReversed()
      .flatMap((echo) => echo.entries().map((entry) => [entry.fullUrl, entry] as const)),
  );
  return {
    resourceType: 'Bundle',
    id,
    meta: { profile: [pct(isPacket ? 'aeob-packet' : 'aeob-bundle')] },
    identifier,
    type: isPacket ? 'document' : 'collection',
    timestamp: common.created,
    entry: [
      ...present([composition && entryOf(composition), summary]),
      ...aeobs,
      ...echoed.values(),
      ...renamed.values(),
      ...parts.map(({ fullUrl, reader }) => ({ fullUrl, resource: reader.bundle })),
    ],
  };
}

/** The DocumentReference that indexes a packet. It stands outside the packet, so its references are by identifier. */
export function writeIndex(
  packet: Bundle,
  { gfes }: GfeSubmission,
  context: PacketContext,
  author: Author,
): DocumentReference {
  const { id, fhirBase, replaces } = context;
  const { patient } = gfes[0];
  const names = new Set(gfes.map(({ provider }) => provider.name ?? 'The provider'));
  return {
    resourceType: 'DocumentReference',
    meta: { profile: [pct('aeob-documentreference')] },
    extension: initiated(context),
    identifier: present([packet.identifier]),
    status: 'current',
    docStatus: 'final',
    type: coded(SYSTEM.loinc, '111479-2'),
    category: [coded(DOCUMENT_TYPES, 'estimate')],
    subject: { identifier: patient.resource.identifier?.[0], display: 'The member' },
    date: packet.timestamp,
    author: [ourPayer(author), ...[...names].map((display) => ({ display }))],
    relatesTo: replaces
      ? [{ code: 'replaces', target: { identifier: ourIdentifier(author, 'estimate', replaces) } }]
      : undefined,
    content: [
      {
        attachment: { contentType: FHIR_JSON, url: `${fhirBase}/Bundle/${id}` },
        format: { system: DOCUMENT_TYPES, code: 'pct-aeob-packet' },
      },
    ],
  };
}
