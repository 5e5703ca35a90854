// The facts that a decision sees. PAS, CRD, DTR, `plan test` and `plan replay` all build this one case.

import { type Day, latest } from '../../fhir/dates.js';
import { getOrAdd } from '../../platform/maps.js';
import type { StatedEnrollment } from '../members/coverages.js';
import type { Member } from '../members/member.js';
import type { Finding } from '../policies/comparison.js';
import type { Policy } from '../policies/policy.js';
import type { PolicyBook } from '../policies/policy-book.js';
import type { CodeRange, ServiceKey } from '../policies/service-codes.js';
import type { Settings } from '../settings/settings.js';
import type { HistoryEntry } from './member-history.js';
import type { Evidence, Party, RequestedItem } from './request.js';

/** A provider who needs no authorization for some services. An empty `plan` is every plan. */
export type Exemption = Readonly<{
  npi: string;
  services: CodeRange;
  plan: string;
  start: Day;
  end: Day | null;
  reason: string | null;
}>;

/** A provider's time in the network. An empty `plan` is every plan. */
export type NetworkContract = Readonly<{ provider: string; plan: string; start: Day; end: Day | null }>;

/** What the database holds that bears on a request. */
export type Records = Readonly<{
  /** From the member's other authorizations, with any provider. */
  history: readonly HistoryEntry[];
  /** The services of which the member has more history than was read. */
  unread: readonly CodeRange[];
  exemptions: readonly Exemption[];
  contracts: readonly NetworkContract[];
  /** The plans that have a network loaded. */
  networks: readonly string[];
  /** Set when the history was not read as a request's is, so that nothing follows from what it lacks. */
  isPartial?: boolean;
  /** The results of the policies' CQL on the request, by `ruleKey`. */
  cql?: ReadonlyMap<string, Finding>;
}>;

export const NO_RECORDS: Records = {
  history: [],
  unread: [],
  exemptions: [],
  contracts: [],
  networks: [],
  isPartial: true,
};

export type PlanRules = Readonly<{ settings: Settings; policies: PolicyBook }>;

export type Case = Readonly<{
  plan: PlanRules;
  member: Member;
  enrollment?: StatedEnrollment;
  /** The requesting provider. */
  provider: Pick<Party, 'npis' | 'tins'>;
  records: Records;
  /** What came with the request. An order has none. */
  evidence?: Evidence;
  /** An item's quantity together with that of the request's other lines for its service. */
  totalOf?(item: RequestedItem): number | undefined;
  /** Set when the member was found by a card alone, without a name or a birth date. */
  isCardOnly?: boolean;
  /** The day of the decision, in the plan's time zone. */
  today: Day;
}>;

const governed = new WeakMap<Records, Map<Policy, Map<string, Map<ServiceKey, Policy[]>>>>();

/**
 * Gives a test of whether an entry of the history is for one of a policy's services. A code in its ranges is not, if a
 * narrower policy governs it, or if it was decided under another of the policies that conditions choose among. The answers are kept, as each item of a request asks about all the others.
 */
export function isUnderPolicy(
  policy: Policy,
  plan: string,
  day: Day,
  { records, plan: { policies } }: Case,
): (entry: HistoryEntry) => boolean {
  const byPolicy = governed.get(records) ?? new Map<Policy, Map<string, Map<ServiceKey, Policy[]>>>();
  governed.set(records, byPolicy);
  const known = getOrAdd(
    getOrAdd(byPolicy, policy, () => new Map()),
    plan,
    () => new Map<ServiceKey, Policy[]>(),
  );
  const inForce = latest(day, policy.from ?? day);
  return (entry) => {
    const candidates = getOrAdd(known, entry.service, () =>
      policies.candidates(entry.service, plan, inForce),
    );
    const isAnothers = entry.policy !== policy.name && candidates.some(({ name }) => name === entry.policy);
    return !isAnothers && candidates.some(({ source }) => source === policy.source);
  };
}
