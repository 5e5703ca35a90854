// Sharing a member's data with other payers and providers: consent, opt-outs, sensitive data, and limits on
// guessing members.

import { addDays, type Day, dayIn, firstDay, instantOf, lastDay } from '../../fhir/dates.js';
import { actsFor, type Caller } from '../access/caller.js';
import { isThisPayer } from '../authorizations/intake.js';
import type { Party } from '../authorizations/request.js';
import { bareId, type Flags } from '../members/member.js';
import type { Settings } from '../settings/settings.js';

/** A member's consent, or a provider's attestation that it treats the member, free of any guide's wire form. */
export type ConsentTerms = Readonly<{
  kind: 'consent' | 'attestation';
  /** False when the Consent breaks its profile, is not active, or does not permit sharing. */
  valid: boolean;
  /** Whether the Consent takes back or restricts what was permitted before. */
  withdraws?: boolean;
  /** Whether sensitive data may be shared too. */
  sensitive: boolean;
  /** FHIR dates or dateTimes. */
  start?: string;
  end?: string;
  disclosers: readonly Party[];
  recipients: readonly Party[];
}>;

/** What a client may read about a member, and until when. */
export type Permission = Readonly<{
  audience: 'payer' | 'provider';
  sensitive: boolean;
  /** The day on which the plan received the permission, from which its longest life is counted. */
  since: Day;
  end?: string;
  /**
   * The recipients named that are this client. Access lasts only while it still is one. Absent in rows from
   * release 0.1.0.
   */
  recipients?: readonly Party[];
}>;

export const CONSTRAINTS = {
  unsound: 'The Consent is not an active permission in the form that the guide asks for.',
  period: "The Consent's period does not cover the present.",
  discloser: 'The Consent does not name this payer as the one who discloses.',
  recipient: 'The Consent does not name the organization that this client is registered for.',
  network: "The provider is not in the network of the member's plan.",
  'no-segregation': 'The Consent excludes sensitive data, and this payer cannot hold that back.',
  'sensitive-member': "The Consent excludes sensitive data, and this member's cannot be held back.",
  'opted-out': 'The member has told the plan not to share.',
} as const;

export type ConsentConstraint = keyof typeof CONSTRAINTS;

/** The constraints that reveal something about the member, and so are never named to a caller. */
export const PRIVATE_CONSTRAINTS: readonly ConsentConstraint[] = ['sensitive-member', 'opted-out'];

/** How long the access from a provider's match lasts, as PDex suggests. */
export const ATTESTATION_DAYS = 30;

export type SharingContext = Readonly<{ now: Date; settings: Settings }>;

/** A date without a time counts as that whole day, in the plan's time zone. */
function covers(
  { start, end }: Pick<ConsentTerms, 'start' | 'end'>,
  { now, settings }: SharingContext,
): boolean {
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

/** Whether new terms end the sender's earlier permission: they withdraw it, or their own period is over. */
export function endsEarlier(terms: ConsentTerms, context: SharingContext): boolean {
  return terms.withdraws === true || !covers({ end: terms.end }, context);
}

/**
 * What the terms allow this caller, whoever the member is (HRex mm-1, PDex pdex-258). A provider writes its own
 * Consent, so it gets no more by one than by an attestation.
 */
export function permissionFrom(
  terms: ConsentTerms,
  caller: Caller,
  context: SharingContext,
): Permission | ConsentConstraint {
  const { settings, now } = context;
  const recipients = terms.recipients.filter((party) => isCaller(party, caller));
  if (!terms.valid) return 'unsound';
  if (!covers(terms, context)) return 'period';
  if (recipients.length === 0) return 'recipient';
  const isConsent = terms.kind === 'consent';
  if (isConsent && !terms.disclosers.some((party) => isThisPayer(party, settings))) return 'discloser';
  if (isConsent && !terms.sensitive && !settings.member_match.sensitive) return 'no-segregation';
  const common = { since: dayIn(settings.time_zone, now), end: terms.end, recipients };
  return isConsent && caller.roles.includes('payer')
    ? { ...common, audience: 'payer', sensitive: terms.sensitive }
    : { ...common, audience: 'provider', sensitive: false };
}

function lastDayOf({ audience, since }: Permission, { member_match }: Settings): Day {
  const longest = member_match.longest_consent_days;
  return addDays(since, audience === 'provider' ? Math.min(ATTESTATION_DAYS, longest) : longest);
}

/** What a permission is checked against: the member's flags and network. */
export type SharingStatus = Flags & Readonly<{ isInNetwork(npis: readonly string[]): boolean }>;

/** What blocks a permission for this member now, if anything. It is checked at the match, and again at every read. */
export function constraintOn(
  permission: Permission,
  caller: Caller,
  flags: SharingStatus,
  context: SharingContext,
): ConsentConstraint | undefined {
  const { audience, recipients } = permission;
  if (!covers(permission, context) || !covers({ end: lastDayOf(permission, context.settings) }, context))
    return 'period';
  if (recipients && !recipients.some((party) => isCaller(party, caller))) return 'recipient';
  if (audience === 'provider' && caller.npis !== 'any') {
    const named = recipients?.flatMap(({ npis }) => npis).filter((npi) => actsFor(caller, [npi]));
    if (!flags.isInNetwork(named ?? caller.npis)) return 'network';
  }
  if (permission.audience === 'payer' ? flags.payerOptOut : flags.providerOptOut) return 'opted-out';
  return flags.sensitive && !permission.sensitive ? 'sensitive-member' : undefined;
}
