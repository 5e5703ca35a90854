import { addDays, dayIn } from '../../fhir/dates.js';
import { present } from '../../fhir/elements.js';
import { mapEach } from '../../platform/lazy-lists.js';
import type { Caller } from '../access/caller.js';
import type { Authorization, Decision, Item } from '../authorizations/authorization.js';
import { isDirect, readDirect } from '../authorizations/direct-request.js';
import type { Version } from '../authorizations/shared-reads.js';
import type { AuthorizationStore, Search, StoredRequest } from '../authorizations/store.js';
import type { Plan } from '../plan.js';
import { serviceKey } from '../policies/service-codes.js';
import type { Permission } from '../sharing/consent.js';
import type { MemberLinks, SharedMember } from '../sharing/links.js';
import { isHarmless, type Mention, mentionsOf } from '../sharing/sensitive.js';
import type { WireFormats } from './wire-formats.js';

type Deps = Readonly<{
  plan: Plan;
  links: MemberLinks;
  authorizations: AuthorizationStore;
  formats: WireFormats;
  now(): Date;
}>;

/** Narrows a member's authorizations, for a reader who wants only some. */
export type Narrowing = Pick<Search, 'ids' | 'after' | 'inclusive'>;

/** A member whom the caller may read. Each list has only what the permission lets out, and is read as it is used. */
export type Disclosure = SharedMember &
  Readonly<{
    /** Newest first. */
    authorizations(narrowing?: Narrowing): AsyncIterable<Authorization>;
    versions(wanted: readonly Version[]): AsyncIterable<Authorization>;
  }>;

const MOST_AUTHORIZATIONS = 10_000;

/** The services that would be disclosed, including one that a reviewer approved in place of the requested one. */
function servicesOf({ requested, decision }: Item): Mention[] {
  const granted = 'grant' in decision && decision.grant.service ? [[decision.grant.service]] : [];
  return [...requested.services, ...granted].map((codes) => ({
    kind: 'service',
    codes: codes.filter(serviceKey),
  }));
}

/**
 * Removes free text, which no code list can screen for sensitive data. A policy's reason is the plan's
 * wording, and stays.
 */
function withoutFreeText(authorization: Authorization): Authorization {
  const plain = (decision: Decision): Decision =>
    'reason' in decision && decision.basis.reviewer
      ? { ...decision, reason: { ...decision.reason, text: 'Ask the plan for the reviewer’s reason.' } }
      : decision;
  return {
    ...authorization,
    provider: { ...authorization.provider, name: undefined },
    items: authorization.items.map(({ requested, decision }) => ({
      requested: { ...requested, description: undefined },
      decision: plain(decision),
    })),
  };
}

/**
 * As much of an authorization as a permission lets out, if any: one that is active or changed within a year, and for
 * another payer without its denied items (42 CFR 422.121(b)(4)(ii)).
 */
async function disclosable(
  authorization: Authorization,
  permission: Permission,
  { plan: { settings }, authorizations, formats, now }: Deps,
): Promise<Authorization | undefined> {
  const { id, items: all, rejection, changedAt } = authorization;
  const items = all.filter(
    ({ decision }) => permission.audience === 'provider' || decision.outcome !== 'denied',
  );
  const today = dayIn(settings.time_zone, now());
  const active = items.some(
    ({ decision }) => decision.outcome === 'pended' || ('grant' in decision && decision.grant.end >= today),
  );
  if (rejection || items.length === 0 || !(active || changedAt >= addDays(today, -366))) return undefined;
  if (permission.sensitive) return { ...authorization, items };

  const listed = settings.member_match.sensitive;
  const passes = (mentions: readonly Mention[]): boolean =>
    listed !== undefined && mentions.every((mention) => isHarmless(mention, listed));
  if (!passes(all.flatMap(servicesOf))) return undefined;
  const mentionsIn = (request: StoredRequest): Mention[] =>
    isDirect(request) ? readDirect(request).items.flatMap(mentionsOf) : formats.readMentions(request);
  for await (const request of authorizations.requestsBehind(id))
    if (!passes('mentions' in request ? (request.mentions as Mention[]) : mentionsIn(request)))
      return undefined;
  return withoutFreeText({ ...authorization, items });
}

/**
 * Of these Patients, those whom another payer or a provider may read at this moment. All shared data leaves
 * through here.
 */
export async function disclose(
  deps: Deps,
  patientIds: readonly string[],
  caller: Caller,
  now = deps.now(),
): Promise<Disclosure[]> {
  const { links, authorizations: store, plan } = deps;
  return (await links.shared(caller, patientIds, { now, settings: plan.settings })).map((shared) => {
    const { memberId } = shared.member;
    async function* permitted(all: AsyncIterable<Authorization>): AsyncGenerator<Authorization> {
      for await (const each of all)
        if (each.memberId === memberId) yield* present([await disclosable(each, shared.permission, deps)]);
    }
    return {
      ...shared,
      authorizations: (narrowing) =>
        permitted(store.scan({ ...narrowing, memberId, newestFirst: true, count: MOST_AUTHORIZATIONS })),
      versions: (wanted) => permitted(mapEach(store.recorded(wanted), ({ authorization }) => authorization)),
    };
  });
}
