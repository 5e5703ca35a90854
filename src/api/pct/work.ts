import type { Bundle, BundleEntry, Identifier, OperationOutcome } from '@medplum/fhirtypes';
import { dayIn } from '../../fhir/dates.js';
import { extensionOf } from '../../fhir/elements.js';
import { outcomeIssue, outcomeOf, Refusal } from '../../fhir/outcome.js';
import type { AuditTrail } from '../../payer/access/audit.js';
import { isRefused, type Refused } from '../../payer/access/refused.js';
import { UNIDENTIFIED } from '../../payer/authorizations/intake.js';
import { key } from '../../payer/authorizations/keys.js';
import type { Batch } from '../../payer/batches/batches.js';
import { type Estimate, type EstimateFault, estimate, providerIds } from '../../payer/estimates/estimate.js';
import { estimateMessage } from '../../payer/estimates/estimates.js';
import { notesOn } from '../../payer/estimates/notes.js';
import { readPriceList } from '../../payer/estimates/price-list.js';
import type { Identification } from '../../payer/members/identify.js';
import type { Member } from '../../payer/members/member.js';
import { serviceKey } from '../../payer/policies/service-codes.js';
import { identifyFor } from '../../payer/use-cases/identify.js';
import { storable, type Write } from '../../platform/database.js';
import { enqueue } from '../../platform/jobs/job.js';
import { expectLoad } from '../../platform/processes/load.js';
import { COVERAGE_KIND, pct } from '../../profiles/pct/urls.js';
import type { BatchKind, KickOff } from '../batches/kind.js';
import { identityOf } from '../identity.js';
import type { PctDeps } from './deps.js';
import { type GfeSubmission, readGfeSubmission, readLines } from './read-gfe.js';
import { writeIndex, writePacket } from './write-packet.js';

/** The entries of the batch-response that follow the AEOB, or that stand in for it. */
type Result = Readonly<{ hasEstimate: boolean; entries: readonly BundleEntry[] }>;

export const ESTIMATE_BATCH = 'pct.submit';
const MOST_FAULTS = 100;
/** Pricing and writing a line costs as much as reading this many bytes of a body. */
const LINE_BYTES = 2048;

export function processingOutcome(
  profile: 'gfe-validation-error' | 'aeob-adjudication-error',
  faults: readonly Partial<EstimateFault>[],
): OperationOutcome {
  const issues = faults
    .slice(0, MOST_FAULTS)
    .map(({ text = '', place }) => outcomeIssue('error', 'processing', text, place));
  return { ...outcomeOf(issues), meta: { profile: [pct(profile)] } };
}

/** Each provider's Bundle names the patient for itself, and all must be one member. */
async function findMember(
  { gfes, composition, reader }: GfeSubmission,
  trail: AuditTrail,
  deps: PctDeps,
): Promise<Readonly<{ member: Member; family: readonly Member[] }> | EstimateFault[]> {
  const { directory } = deps;
  const identities = gfes.map(({ patient, coverage }) => identityOf(patient.resource, [coverage.resource]));
  const households = await directory.households(
    [...new Set(identities.flatMap(({ ids }) => ids))].slice(0, 200),
  );
  const identified = new Map<string, Identification | Refused>();
  let member: Member | undefined;
  for (const [index, { path, coverage, patient }] of gfes.entries()) {
    const fault = (text: string, element = 'patient'): EstimateFault[] => [
      { place: `${path}.${element}`, text },
    ];
    if (extensionOf(coverage.resource, COVERAGE_KIND)?.valueCode === 'self-pay')
      return fault(
        'This estimate is for a patient who pays for themselves, so the plan has no part in it.',
        'insurance[0].coverage',
      );
    const identity = identities[index] ?? identityOf(patient.resource, []);
    // An estimate shows what the family has spent, so less than a whole birth date is not even tried.
    if (identity.birthDate?.length !== 10) return fault("An estimate needs the patient's whole birth date.");
    const cacheKey = JSON.stringify(identity);
    const found = identified.get(cacheKey) ?? (await identifyFor(trail, identity, deps, households));
    identified.set(cacheKey, found);
    if (isRefused(found)) return fault(found.text);
    if (found.kind !== 'found') {
      const ids = identity.ids.join(', ').slice(0, 300) || 'none';
      return fault(`${UNIDENTIFIED[found.kind].text} The ids given: ${ids}.`);
    }
    if (member && member !== found.member)
      return fault(
        'This is another member than in the estimates before it. A submission is for one patient.',
      );
    member = found.member;
  }
  if (!member) return [];
  const subject = composition && reader.followTo('Patient', composition.resource.subject, composition);
  if (subject) {
    // The packet's subject need not carry the member's ids itself.
    const identity = { ...identityOf(subject.resource, []), ids: [member.memberId] };
    const found = directory.identifyAmong(identity, households);
    if (found.kind !== 'found' || found.member !== member) {
      const text = 'The packet is about another patient than its estimates.';
      return [{ place: 'Bundle.entry[0].resource.subject', text }];
    }
  }
  return { member, family: households.filter(({ subscriberId }) => subscriberId === member.subscriberId) };
}

async function priceAll(
  submission: GfeSubmission,
  member: Member,
  family: readonly Member[],
  { db, plan }: PctDeps,
): Promise<Estimate | EstimateFault[]> {
  const { lines } = readLines(submission);
  const prices = await readPriceList(db, {
    codes: [...new Set(lines.flatMap(({ codes }) => codes.flatMap((code) => serviceKey(code)?.code ?? [])))],
    providers: [...new Set(submission.gfes.flatMap(({ provider }) => providerIds(provider)))],
    plans: member.coverages.map((coverage) => coverage.plan),
    memberIds: family.map(({ memberId }) => memberId),
  });
  return estimate(lines, { member, prices, designs: plan.benefits, policies: plan.policies });
}

const packetKey = ({ system = '', value }: Identifier = {}): string | undefined =>
  value && key('identifier', `${system}|${value}`);

async function answer(
  bundle: Bundle,
  batch: Batch<KickOff>,
  trail: AuditTrail,
  deps: PctDeps,
): Promise<Readonly<{ result: Result; writes: Write[] }>> {
  const { db, estimates, now } = deps;
  const { settings } = deps.plan;
  const { id, client_id, created_at: receivedAt } = batch;
  const { release, fhirBase } = batch.details;
  const refuse = (faults: readonly EstimateFault[]) => {
    const resource = processingOutcome('aeob-adjudication-error', faults);
    const entries = [{ resource, response: { status: '422 Unprocessable Entity' } }];
    return { result: { hasEstimate: false, entries }, writes: [] };
  };
  const submission = readGfeSubmission(bundle);
  expectLoad('body', submission.gfes.flatMap(({ claim }) => claim.resource.item ?? []).length * LINE_BYTES);
  const found = await findMember(submission, trail, deps);
  if (Array.isArray(found)) return refuse(found);
  const { member, family } = found;
  const member_id = member.memberId;
  trail.note({ memberId: member_id, entity: `Bundle/${id}` });
  const priced = await priceAll(submission, member, family, deps);
  if (Array.isArray(priced)) return refuse(priced);

  const { identifier, relatesTo } = submission.composition?.resource ?? {};
  const replaced = packetKey(relatesTo?.find(({ code }) => code === 'replaces')?.targetIdentifier);
  const [earlier] = replaced
    ? await estimates.search({ clientId: client_id, memberId: member_id, packet: replaced, count: 1 })
    : [];
  const at = now();
  // The PDF library is slow to load, so it is imported only when it is needed.
  const { writePdf } = await import('../../payer/estimates/pdf.js');
  const pdf = await writePdf({
    id,
    member,
    settings,
    estimate: priced,
    day: dayIn(settings.time_zone, at),
    notes: notesOn(priced.lines, priced.balances, submission.missing),
  });
  const context = { id, release, fhirBase, receivedAt, at, pdf, replaces: earlier?.id };
  const packet = writePacket(submission, priced, context, deps);
  const { deliver_to } = settings.estimates;
  return {
    result: {
      hasEstimate: true,
      entries: submission.composition
        ? [{ resource: writeIndex(packet, submission, context, deps), response: { status: '200 OK' } }]
        : [],
    },
    writes: [
      estimates.keep({
        id,
        client_id,
        member_id,
        release,
        npis: [...new Set(submission.parties.flatMap(({ npis }) => npis.map(storable)))],
        pdf,
        created_at: at,
        packet: packetKey(identifier) ?? null,
        bundle: JSON.stringify(packet),
      }),
      ...enqueue(db, deliver_to ? [estimateMessage(deliver_to, id)] : []),
    ],
  };
}

/** A whole submission is one batch item, since its lines share one deductible. */
export const estimateKind = (deps: PctDeps): BatchKind<unknown, Bundle> => ({
  name: ESTIMATE_BATCH,
  step: 1,
  keepsResults: false,
  async work(items, batch, _caller, trail) {
    const answers = await Promise.all(items.map(({ input }) => answer(input, batch, trail, deps)));
    return {
      results: answers.map(({ result }) => result),
      counts: [],
      writes: answers.flatMap(({ writes }) => writes),
    };
  },
  async finished({ id }, { caller, trail }) {
    const { batches, estimates } = deps;
    const [{ result } = {}] = await batches.items<unknown, Result>(id, 0, 1);
    const stored = result?.hasEstimate ? await estimates.find(id, caller) : undefined;
    if (result?.hasEstimate && !stored)
      throw Refusal.notFound(
        'The estimate is no longer kept, or this client no longer acts for its providers.',
      );
    if (stored) trail.note({ memberId: stored.member_id, entity: `Bundle/${id}` });
    const entry = [
      ...(stored ? [{ resource: JSON.parse(stored.bundle), response: { status: '200 OK' } }] : []),
      ...(result?.entries ?? []),
    ];
    return { body: { resourceType: 'Bundle', type: 'batch-response', entry } satisfies Bundle };
  },
});
