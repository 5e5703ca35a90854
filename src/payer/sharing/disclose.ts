import { addDays, dayIn } from '../../fhir/dates.js';
import type { Authorization, Item } from '../authorizations/authorization.js';
import type { Settings } from '../plan/settings.js';
import { isUnder } from '../policies/criteria.js';
import { inRange, serviceKey } from '../policies/service-codes.js';
import type { Moment, Permission } from './consent.js';

/** What cannot be shown to be harmless counts as sensitive: a drug, or a service in a code system that a plan cannot list. */
function isSensitive({ requested, decision }: Item, listed: Settings['member_match']['sensitive']): boolean {
  if (!listed || requested.kind === 'medication') return true;
  const granted = 'grant' in decision && decision.grant.service ? [[decision.grant.service]] : [];
  const services = [...requested.services, ...granted].map((codes) =>
    codes.flatMap((code) => serviceKey(code) ?? []),
  );
  const category = requested.category && serviceKey(requested.category);
  return (
    services.some((keys) => keys.length === 0) ||
    [...services.flat(), ...(category ? [category] : [])].some((key) =>
      listed.services?.some((range) => inRange(key, range)),
    ) ||
    requested.diagnoses.some((code) => listed.diagnoses.some((range) => isUnder(code, range)))
  );
}

/**
 * As much of an authorization as a permission lets out, if any: one that is active or changed within a year, and for
 * another payer without its denied items (42 CFR 422.121(b)(4)(ii)).
 */
export function disclosable(
  authorization: Authorization,
  permission: Permission,
  { now, settings }: Moment,
): Authorization | undefined {
  const { items: all, rejection, changedAt } = authorization;
  if (
    rejection ||
    (!permission.sensitive && all.some((item) => isSensitive(item, settings.member_match.sensitive)))
  )
    return undefined;
  const items = all.filter(
    ({ decision }) => permission.audience === 'provider' || decision.outcome !== 'denied',
  );
  const today = dayIn(settings.time_zone, now);
  const active = items.some(
    ({ decision }) => decision.outcome === 'pended' || ('grant' in decision && decision.grant.end >= today),
  );
  return items.length > 0 && (active || changedAt >= addDays(today, -366))
    ? { ...authorization, items }
    : undefined;
}
