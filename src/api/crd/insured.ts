import type { Coverage, Patient } from '@medplum/fhirtypes';
import { present } from '../../fhir/elements.js';
import { Refusal } from '../../fhir/outcome.js';
import { isThisPayer } from '../../payer/authorizations/intake.js';
import { type CoverageInfo, undetermined } from '../../payer/coverage-info/coverage-info.js';
import type { StatedEnrollment } from '../../payer/members/coverages.js';
import { type Member, MemberSourceDown } from '../../payer/members/member.js';
import type { Release } from '../../profiles/releases.js';
import { enrollmentOf } from '../enrollment.js';
import type { Exchange } from '../http/operation.js';
import { identityOf } from '../identity.js';
import { partyOf } from '../parties.js';
import type { HookCall } from './call.js';
import { type Chart, isMissing, usable } from './chart.js';
import type { CrdDeps } from './deps.js';
import type { Missing } from './ehr.js';
import type { EhrResource } from './ehr-resource.js';
import { blockedBy, cannotGet } from './hook-orders.js';
import { DIALECTS } from './hooks.js';
import { refusalOf } from './validate-resource.js';

/** The EHR's Coverage, and either the member behind it or the answer that every order gets for want of one. */
export type Insured = Readonly<{ coverage: EhrResource; enrollment?: StatedEnrollment }> &
  (
    | Readonly<{ member: Member; blocked?: undefined }>
    | Readonly<{ member?: undefined; blocked: CoverageInfo }>
  );

const MOST_COVERAGES = 10;

async function payerOf(
  coverage: EhrResource,
  chart: Chart,
  { plan: { settings } }: CrdDeps,
): Promise<'ours' | 'foreign' | 'unnamed' | Missing> {
  if (settings.accept_any_insurer) return 'ours';
  const payors = (coverage.resource as Partial<Coverage>).payor?.slice(0, MOST_COVERAGES) ?? [];
  const inline = present(payors.map(({ identifier }) => identifier));
  if (isThisPayer(partyOf(inline), settings)) return 'ours';
  const found = await Promise.all(
    payors.filter(({ reference }) => reference).map((payor) => chart.follow(payor, coverage)),
  );
  const identifiers = [
    ...inline,
    ...found.flatMap((each) =>
      !isMissing(each) && each.resource.resourceType === 'Organization'
        ? (each.resource.identifier ?? [])
        : [],
    ),
  ];
  if (isThisPayer(partyOf(identifiers), settings)) return 'ours';
  return (
    found.filter(isMissing).find(({ missing }) => missing !== 'absent') ??
    (identifiers.length ? 'foreign' : 'unnamed')
  );
}

async function chooseCoverage(
  chart: Chart,
  release: Release,
  deps: CrdDeps,
): Promise<Readonly<{ coverage: EhrResource; missing?: Missing }>> {
  const refuse = (text: string): Refusal => Refusal.of(400, 'business-rule', text, 'prefetch.coverage');
  const all = await chart.coverages();
  if (isMissing(all)) throw cannotGet("The patient's Coverage", all, 'coverage');
  const statusOf = ({ resource }: EhrResource): string | undefined => (resource as Coverage).status;
  const active = all.filter((each) => statusOf(each) === 'active');
  // A Coverage whose status cannot be read may be the one in force.
  const [faulty] = all
    .filter((each) => active.length === 0 || (statusOf(each) ?? 'active') === 'active')
    .map(usable)
    .filter(isMissing);
  if (faulty)
    throw faulty.errors
      ? refusalOf(faulty.errors, release)
      : cannotGet("The patient's Coverage", faulty, 'coverage');
  // Coverage.order is read from the raw JSON, since 0 or "1" breaks R4 but still has a clear meaning.
  const rank = ({ source }: EhrResource): number => {
    const order = Number.parseFloat(JSON.stringify(JSON.parse(source()).order ?? null).replace(/^"/, ''));
    return Number.isNaN(order) ? Number.MAX_SAFE_INTEGER : order;
  };
  const candidates = active.length ? active : all;
  if (candidates.length === 0) throw refuse('The EHR has no Coverage for this patient.');
  if (candidates.length > (DIALECTS[release].oneCoverage ? 1 : MOST_COVERAGES))
    throw refuse(`Expected one Coverage, the primary, found ${candidates.length}.`);
  const payers = await Promise.all(
    candidates
      .toSorted((a, b) => rank(a) - rank(b))
      .map(async (coverage) => ({ coverage, payer: await payerOf(coverage, chart, deps) })),
  );
  const { coverage, payer } =
    payers.find((each) => each.payer === 'ours') ??
    payers.find((each) => typeof each.payer === 'object') ??
    payers[0] ??
    {};
  if (!coverage || payer === 'unnamed') throw refuse("The Coverage's payor has no identifier.");
  if (!coverage.resource.id && !coverage.fullUrl)
    throw refuse('The Coverage has no id, by which an answer could refer to it.');
  if (payer === 'foreign')
    throw refuse(`The Coverage's payor is not ${deps.plan.settings.name}, by its NPI, TIN or payer id.`);
  if (typeof payer === 'object' && payer.missing === 'unasked')
    throw cannotGet("The Coverage's payor", payer, 'coverage');
  return { coverage, missing: typeof payer === 'object' ? payer : undefined };
}

/** A member source that is still silent at the deadline is taken to be down. */
function inTime<T>(work: Promise<T>, deadline: number): Promise<T> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<never>((_resolve, reject) => {
    timer = setTimeout(
      () => reject(new MemberSourceDown('It did not answer in time.')),
      deadline - performance.now(),
    );
  });
  return Promise.race([work, late]).finally(() => clearTimeout(timer));
}

export async function insuredOf(
  { context }: HookCall,
  chart: Chart,
  { release, trail }: Pick<Exchange, 'release' | 'trail'>,
  deadline: number,
  deps: CrdDeps,
): Promise<Insured> {
  const [{ coverage, missing }, patient] = await Promise.all([
    chooseCoverage(chart, release, deps),
    chart.read(`Patient/${context.patientId}`, 'patient').then(usable),
  ]);
  const errors = missing?.errors ?? (isMissing(patient) ? patient.errors : undefined);
  if (errors) throw refusalOf(errors, release);
  if (missing) return { coverage, blocked: blockedBy("The Coverage's payor", missing) };
  if (isMissing(patient)) return { coverage, blocked: blockedBy('The Patient', patient) };
  try {
    const coverages = [coverage.resource as Coverage];
    const identity = identityOf(patient.resource as Patient, coverages);
    const cards = identityOf({}, coverages).ids;
    const found = await inTime(deps.findInsured(identity, cards, trail), deadline);
    return 'memberId' in found
      ? { coverage, member: found, enrollment: enrollmentOf(patient.resource as Patient, coverages[0]) }
      : { coverage, blocked: found };
  } catch (error) {
    if (!(error instanceof MemberSourceDown)) throw error;
    deps.log.warn({ cause: error.message }, 'the member source is unavailable');
    return {
      coverage,
      blocked: undetermined("The plan's member system is unavailable. Ask again later.", 'technical'),
    };
  }
}
