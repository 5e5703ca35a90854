import { addDays, dayIn, firstDay, instantOf, lastDay } from '../../fhir/dates.js';
import { actsFor, type Caller } from '../access/caller.js';
import { isThisPayer } from '../authorizations/intake.js';
import type { Party } from '../authorizations/request.js';
import { bareId, type Flags } from '../members/member.js';
import type { Settings } from '../plan/settings.js';

/** A member's consent, or a provider's attestation that it treats the member, free of any guide's wire form. */
export type Terms = Readonly<{
  kind: 'consent' | 'attestation';
  /** False when it breaks its profile, is not active, or does not permit. */
  sound: boolean;
  /** Whether sensitive data may go too. */
  sensitive: boolean;
  /** FHIR dates or dateTimes. */
  start?: string;
  end?: string;
  disclosers: readonly Party[];
  recipients: readonly Party[];
}>;

/** What a client may read about a member, and until when. */
export type Permission = Readonly<{ audience: 'payer' | 'provider'; sensitive: boolean; end?: string }>;

export const OBSTACLES = {
  unsound: 'The Consent is not an active permission in the form that the guide asks for.',
  period: "The Consent's period does not cover the present.",
  discloser: 'The Consent does not name this payer as the one who discloses.',
  recipient: 'The Consent does not name the organization that this client is registered for.',
  'no-segregation': 'The Consent excludes sensitive data, and this payer cannot hold that back.',
  'sensitive-member': "The Consent excludes sensitive data, and this member's cannot be held back.",
  'opted-out': 'The member has told the plan not to share.',
} as const;

export type Obstacle = keyof typeof OBSTACLES;

/** Obstacles that say something about the member, and so are never named to a caller. */
export const PRIVATE_OBSTACLES: readonly Obstacle[] = ['sensitive-member', 'opted-out'];

/** PDex suggests this life for what a provider's match grants. */
export const ATTESTATION_DAYS = 30;

export type Moment = Readonly<{ now: Date; settings: Settings }>;

/** A date without a time counts as that whole day, in the plan's time zone. */
function covers({ start, end }: Pick<Terms, 'start' | 'end'>, { now, settings }: Moment): boolean {
  const today = dayIn(settings.time_zone, now);
  const begun = !start || (start.length > 10 ? instantOf(start) <= now.getTime() : firstDay(start) <= today);
  return begun && (!end || (end.length > 10 ? now.getTime() <= instantOf(end) : today <= lastDay(end)));
}

function isCaller({ npis, tins, otherIds }: Party, caller: Caller): boolean {
  const { payerIds } = caller;
  if (npis.some((npi) => actsFor(caller, [npi]))) return true;
  return (
    payerIds === 'any' ||
    [...npis, ...tins, ...otherIds].some((id) => payerIds.some((own) => bareId(own) === bareId(id)))
  );
}

/** What the terms allow this caller, whoever the member is (HRex mm-1, PDex pdex-258). */
export function judgeTerms(terms: Terms, caller: Caller, moment: Moment): Permission | Obstacle {
  const { settings, now } = moment;
  if (!terms.sound) return 'unsound';
  if (!covers(terms, moment)) return 'period';
  if (!terms.recipients.some((party) => isCaller(party, caller))) return 'recipient';
  if (terms.kind === 'consent' && !terms.disclosers.some((party) => isThisPayer(party, settings)))
    return 'discloser';
  if (terms.kind === 'consent') {
    if (!terms.sensitive && !settings.member_match.sensitive) return 'no-segregation';
    return {
      audience: caller.roles.includes('payer') ? 'payer' : 'provider',
      sensitive: terms.sensitive,
      end: terms.end,
    };
  }
  const latest = addDays(dayIn(settings.time_zone, now), ATTESTATION_DAYS);
  return {
    audience: 'provider',
    sensitive: false,
    end: terms.end && lastDay(terms.end) < latest ? terms.end : latest,
  };
}

/** What stands against a permission for this member now. It is asked at the match, and again at every read. */
export function obstacleTo(permission: Permission, flags: Flags, moment: Moment): Obstacle | undefined {
  if (!covers(permission, moment)) return 'period';
  if (permission.audience === 'payer' ? flags.payerOptOut : flags.providerOptOut) return 'opted-out';
  return flags.sensitive && !permission.sensitive ? 'sensitive-member' : undefined;
}
