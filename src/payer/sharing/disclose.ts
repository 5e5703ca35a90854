import { addDays, dayIn } from '../../fhir/dates.js';
import type { Authorization, Decision, Item } from '../authorizations/authorization.js';
import { serviceKey } from '../policies/service-codes.js';
import type { Moment, Permission } from './consent.js';
import { isHarmless, type Mention } from './sensitive.js';

/** What the requests behind an authorization said, one request at a time. */
export type MentionsBehind = (id: string) => AsyncIterable<readonly Mention[]>;

/** The services that would be told, which include one that a reviewer approved in place of another. */
function servicesOf({ requested, decision }: Item): Mention[] {
  const granted = 'grant' in decision && decision.grant.service ? [[decision.grant.service]] : [];
  return [...requested.services, ...granted].map((codes) => ({
    kind: 'service',
    codes: codes.filter(serviceKey),
  }));
}

/** No list can screen free text. A rule's reason is the plan's wording, and stays. */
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
export async function disclosable(
  authorization: Authorization,
  permission: Permission,
  { now, settings }: Moment,
  mentionsBehind: MentionsBehind,
): Promise<Authorization | undefined> {
  const { id, items: all, rejection, changedAt } = authorization;
  const items = all.filter(
    ({ decision }) => permission.audience === 'provider' || decision.outcome !== 'denied',
  );
  const today = dayIn(settings.time_zone, now);
  const active = items.some(
    ({ decision }) => decision.outcome === 'pended' || ('grant' in decision && decision.grant.end >= today),
  );
  if (rejection || items.length === 0 || !(active || changedAt >= addDays(today, -366))) return undefined;
  if (permission.sensitive) return { ...authorization, items };

  const listed = settings.member_match.sensitive;
  const passes = (mentions: readonly Mention[]): boolean =>
    listed !== undefined && mentions.every((mention) => isHarmless(mention, listed));
  if (!passes(all.flatMap(servicesOf))) return undefined;
  for await (const mentions of mentionsBehind(id)) if (!passes(mentions)) return undefined;
  return withoutFreeText({ ...authorization, items });
}
