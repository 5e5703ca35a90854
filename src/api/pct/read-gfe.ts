import { randomUUID } from 'node:crypto';
import type {
  Bundle,
  Claim,
  ClaimItem,
  Composition,
  Coverage,
  Identifier,
  Organization,
  Patient,
} from '@medplum/fhirtypes';
import { BundleReader, type Located } from '../../fhir/bundle-reader.js';
import { firstDay, lastDay } from '../../fhir/dates.js';
import { codeIn, codesOf, extensionOf, present } from '../../fhir/elements.js';
import type { Party } from '../../payer/authorizations/request.js';
import { type EstimateFault, type Line, providerIds } from '../../payer/estimates/estimate.js';
import { MOST_CENTS } from '../../platform/money.js';
import { isSummary } from '../../profiles/pct/shared.js';
import { pctExtension } from '../../profiles/pct/urls.js';
import { readParty } from '../parties.js';

/** One provider's GFE Bundle, or the Missing Bundle that stands for a provider who sent none. */
export type Part = Readonly<{ reader: BundleReader; fullUrl: string; path: string }>;

/** A Claim to price. */
export type Gfe = Readonly<{
  part: Part;
  claim: Located<Claim>;
  path: string;
  patient: Located<Patient>;
  coverage: Located<Coverage>;
  provider: Party;
  insurer: Party;
}>;

export type GfeSubmission = Readonly<{
  reader: BundleReader;
  /** Only a GFE Packet has a Composition. */
  composition?: Located<Composition>;
  parts: readonly Part[];
  gfes: readonly [Gfe, ...Gfe[]];
  /** The submitter and every provider. */
  parties: readonly Party[];
  /** The names of the providers who sent nothing. */
  missing: readonly string[];
}>;

const pathOf = (path: string, { bundle }: BundleReader, { resource }: Located): string =>
  `${path}.entry[${bundle.entry?.findIndex((entry) => entry.resource === resource)}].resource`;

function gfesIn(part: Part): Gfe[] {
  const { reader } = part;
  return reader
    .all('Claim')
    .filter(({ resource }) => !isSummary({ ...resource }))
    .map((claim) => {
      const { resource } = claim;
      const patient = reader.followTo('Patient', resource.patient, claim);
      const insurance = resource.insurance.find(({ focal }) => focal) ?? resource.insurance[0];
      const coverage = reader.followTo('Coverage', insurance?.coverage, claim);
      if (!patient || !coverage) throw new Error('A GFE passed validation without its Patient or Coverage');
      const insurer = resource.insurer
        ? readParty(resource.insurer, claim, reader)
        : readParty(coverage.resource.payor[0], coverage, reader);
      return {
        part,
        claim,
        patient,
        coverage,
        insurer,
        path: pathOf(part.path, reader, claim),
        provider: readParty(resource.provider, claim, reader),
      };
    });
}

export const isPayer = ({ type = [] }: Organization): boolean => type.some((each) => codeIn(each) === 'pay');

/** The provider that a Missing Bundle stands for: its Practitioner, or else an Organization that is not the payer. */
export function missingProviderOf({ reader }: Part): Located | undefined {
  const [practitioner] = reader.all('Practitioner');
  return practitioner ?? reader.all('Organization').find(({ resource }) => !isPayer(resource));
}

/** Reads a validated GFE Bundle or Packet. */
export function readGfeSubmission(bundle: Bundle): GfeSubmission {
  const reader = new BundleReader(bundle);
  const [composition] = reader.all('Composition');
  const parts =
    bundle.type === 'document'
      ? reader.all('Bundle').map((nested) => ({
          reader: new BundleReader(nested.resource),
          fullUrl: nested.fullUrl,
          path: pathOf('Bundle', reader, nested),
        }))
      : [{ reader, fullUrl: `urn:uuid:${randomUUID()}`, path: 'Bundle' }];
  const [first, ...others] = parts.flatMap(gfesIn);
  if (!first) throw new Error('A GFE passed validation without a Claim to price');
  const gfes = [first, ...others] as const;
  const submitter = extensionOf(first.claim.resource, pctExtension('gfeSubmitter'))?.valueReference;
  const submitters = composition
    ? composition.resource.author.map((author) => readParty(author, composition, reader))
    : [readParty(submitter, first.claim, reader)];
  const missing = parts
    .filter((part) => !gfes.some((gfe) => gfe.part === part))
    .map((part) => {
      const who = missingProviderOf(part);
      return (who && readParty({ reference: who.fullUrl }, who, part.reader).name) ?? 'a provider';
    });
  const parties = [...new Set([...submitters, ...gfes.map(({ provider }) => provider)])];
  return { reader, composition, parts, gfes, missing, parties };
}

const descriptionOf = (item: ClaimItem): string =>
  extensionOf(item, pctExtension('serviceDescription'))?.valueString ??
  item.productOrService.text ??
  codeIn(item.productOrService) ??
  'A service';

/** The profiles allow a data-absent-reason for the charge, quantity or date, but pricing needs all three. */
function lineOf(
  item: ClaimItem,
  place: string,
  { provider, claim }: Gfe,
  number: number,
): Line | EstimateFault {
  const { net, quantity: { value: quantity = 0 } = {}, servicedDate, servicedPeriod, modifier = [] } = item;
  const submitted = Math.round((net?.value ?? -1) * 100);
  const day = servicedDate ?? servicedPeriod?.start;
  if (submitted < 0 || submitted > MOST_CENTS || (net?.currency ?? 'USD') !== 'USD')
    return {
      place: `${place}.net`,
      text: 'Expected the charge for the line, from zero to a billion US dollars.',
    };
  if (!(quantity > 0 && quantity <= 1_000_000))
    return { place: `${place}.quantity`, text: 'Expected a quantity above zero, and up to a million.' };
  if (!day) return { place: `${place}.serviced`, text: 'Expected the day of the service, or of its start.' };
  return {
    claim: number,
    place,
    provider,
    quantity,
    submitted,
    day: firstDay(day),
    until: servicedPeriod?.end && lastDay(servicedPeriod.end),
    description: descriptionOf(item),
    codes: codesOf(item.productOrService),
    modifiers: present(modifier.map((concept) => codeIn(concept)?.toUpperCase())),
    claimType: claim.resource.type.coding?.some(({ code }) => code === 'institutional')
      ? 'institutional'
      : 'professional',
  };
}

export const placerOf = ({ identifier }: Claim): Identifier | undefined =>
  identifier?.find(({ type }) => type?.coding?.some(({ code }) => code === 'PLAC'));

function faultsOf({ path, patient, coverage, provider, claim: { resource } }: Gfe): EstimateFault[] {
  const fault = (element: string, expected: string): EstimateFault => ({
    place: `${path}.${element}`,
    text: `Expected ${expected}.`,
  });
  // The AEOB must repeat these three resources as entries of its own.
  const isContained = patient.container ?? coverage.container ?? resource.provider.reference?.startsWith('#');
  return present([
    isContained && fault('contained', 'the Patient, Coverage and provider as entries of the Bundle'),
    ['cancelled', 'entered-in-error'].includes(resource.status) &&
      fault('status', 'an estimate that still stands'),
    providerIds(provider).length === 0 &&
      fault('provider', 'a provider with an NPI, a TIN or another id, by which to find its network'),
    !placerOf(resource)?.value &&
      fault('identifier', 'a PLAC identifier with a value, for the answer to cite'),
  ]);
}

export function readLines({ gfes }: GfeSubmission): Readonly<{ lines: Line[]; faults: EstimateFault[] }> {
  const all = gfes.flatMap((gfe, number) =>
    (gfe.claim.resource.item ?? []).map((item, index) =>
      lineOf(item, `${gfe.path}.item[${index}]`, gfe, number),
    ),
  );
  return {
    lines: all.filter((each) => 'claim' in each),
    faults: [...gfes.flatMap(faultsOf), ...all.filter((each) => 'text' in each)],
  };
}
