import { dayIn } from '../../fhir/dates.js';
import type { Database } from '../../platform/database.js';
import type { Caller } from '../access/caller.js';
import { readPriceList, tierOf } from '../estimates/price-list.js';
import { coverageOn } from '../members/coverages.js';
import type { Member } from '../members/member.js';
import type { SharingContext, SharingStatus } from './consent.js';
import { readFlags } from './flags.js';

/** Gives each of these members' flags, and whether the caller's providers are in the network of that member's plan. */
export async function readSharingStatus(
  db: Database,
  members: readonly Member[],
  { npis, roles }: Caller,
  { now, settings }: SharingContext,
): Promise<(member: Member) => SharingStatus> {
  const today = dayIn(settings.time_zone, now);
  const [flagsOf, prices] = await Promise.all([
    readFlags(db, members),
    npis === 'any' || !roles.includes('provider') || members.length === 0
      ? undefined
      : readPriceList(db, { codes: [], memberIds: [], providers: npis, plans: Object.keys(settings.plans) }),
  ]);
  return (member) => {
    const plan = (coverageOn(member, today) ?? member.coverages.at(-1))?.plan ?? '';
    return {
      ...flagsOf(member),
      // If the plan has loaded no network, every provider counts as in network.
      isInNetwork: (own) => !prices?.networks.includes(plan) || tierOf(prices, own, plan, today) === 'in',
    };
  };
}
