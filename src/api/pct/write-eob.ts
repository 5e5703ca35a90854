import type { ClaimItem, ExplanationOfBenefit, Period } from '@medplum/fhirtypes';
import { absent, coded, codeIn, present } from '../../fhir/elements.js';
import { nonEmpty } from '../../fhir/json.js';
import type { Estimate, EstimatedLine } from '../../payer/estimates/estimate.js';
import { type Note, notesOn } from '../../payer/estimates/notes.js';
import { sum } from '../../payer/estimates/price.js';
import { ESTIMATE_TYPES, pct, pctCodes, pctExtension } from '../../profiles/pct/urls.js';
import { ourIdentifier } from '../identifiers.js';
import type { Dialect } from './dialect.js';
import { type Gfe, placerOf } from './read-gfe.js';
import { networkStatus, writeAdjudication, writeAmounts, writeBalances } from './write-amounts.js';

/** What every ExplanationOfBenefit of one answer shares. */
export type EobContext = Readonly<{
  id: string;
  baseUrl: string;
  dialect: Dialect;
  estimate: Estimate;
  missing: readonly string[];
  /** Where a member finds providers in the network. */
  directory?: string;
  common: Pick<ExplanationOfBenefit, 'patient' | 'insurer' | 'insurance' | 'created'>;
}>;

function spanOf(days: readonly string[]): Period {
  const sorted = days.toSorted();
  return { start: sorted[0], end: sorted.at(-1) };
}

function writeCommon(
  lines: readonly EstimatedLine[],
  notes: readonly Note[],
  { estimate: { balances }, dialect, common, directory }: EobContext,
) {
  const own = balances.filter(({ start, end }) =>
    lines.some(({ line }) => start <= line.day && line.day <= end),
  );
  const years = own.length ? own : balances;
  return {
    resourceType: 'ExplanationOfBenefit',
    extension:
      directory && lines.some(({ tier }) => tier === 'out')
        ? [{ url: pctExtension('inNetworkProviderOptionsLink'), valueUrl: directory }]
        : undefined,
    status: 'active',
    use: 'predetermination',
    outcome: 'complete',
    ...common,
    billablePeriod: spanOf(lines.flatMap(({ line }) => [line.day, line.until ?? line.day])),
    total: writeAmounts(sum(lines.map(({ amounts }) => amounts)), dialect.liabilityTotal),
    processNote: notes.map(({ kind, text }, index) => ({
      extension: [
        {
          url: pctExtension('processNoteClass'),
          valueCodeableConcept: coded(pctCodes('PCTAEOBProcessNoteCS'), kind),
        },
      ],
      number: index + 1,
      type: 'display',
      text,
    })),
    benefitPeriod: spanOf(years.flatMap(({ start, end }) => [start, end])),
    benefitBalance: writeBalances(years),
  } satisfies Partial<ExplanationOfBenefit>;
}

/** The AEOB for one Claim. */
export function writeAeob(
  { claim: { resource: claim }, part }: Gfe,
  number: number,
  provider: ExplanationOfBenefit['provider'],
  context: EobContext,
): ExplanationOfBenefit {
  const { estimate, dialect, missing } = context;
  const id = `${context.id}-${number + 1}`;
  const lines = estimate.lines.filter(({ line }) => line.claim === number);
  const notes = notesOn(lines, estimate.balances, missing);
  const common = writeCommon(lines, notes, context);
  const [tier, another] = new Set(present(lines.map((line) => line.tier)));
  const { system, value } = placerOf(claim) ?? {};
  return {
    ...common,
    id,
    meta: { profile: [pct('aeob')] },
    extension: [
      { url: pctExtension('gfeReference'), valueReference: { reference: part.fullUrl } },
      ...(common.extension ?? []),
    ],
    identifier: [{ type: dialect.claimId, ...ourIdentifier(context, 'estimate', id) }],
    type: claim.type,
    provider,
    priority: codeIn(claim.priority) ? claim.priority : undefined,
    claim: { identifier: { system, value } },
    item: lines.map((estimated, index) => {
      const claimed: Partial<ClaimItem> = claim.item?.[index] ?? {};
      const { productOrService = {}, modifier } = claimed;
      return {
        extension: [{ url: pctExtension('serviceDescription'), valueString: estimated.line.description }],
        sequence: claimed.sequence ?? index + 1,
        revenue: claimed.revenue,
        productOrService,
        servicedDate: claimed.servicedDate,
        servicedPeriod: claimed.servicedPeriod,
        quantity: claimed.quantity,
        net: claimed.net,
        // The guide's own examples give a procedure code as its own modifier.
        modifier: nonEmpty(modifier?.filter((concept) => codeIn(concept) !== codeIn(productOrService))),
        noteNumber: nonEmpty(notes.flatMap((note, at) => (note.lines?.includes(estimated) ? [at + 1] : []))),
        adjudication: writeAdjudication(estimated, dialect),
      };
    }),
    adjudication: tier && !another ? [networkStatus('billingnetworkstatus', tier)] : undefined,
  };
}

export function writeSummary(context: EobContext): ExplanationOfBenefit {
  const { id, estimate, missing } = context;
  return {
    ...writeCommon(estimate.lines, notesOn(estimate.lines, estimate.balances, missing), context),
    id: `${id}-summary`,
    meta: { profile: [pct('aeob-summary')] },
    type: coded(ESTIMATE_TYPES, 'estimate-summary'),
    provider: absent('not-applicable'),
  };
}
