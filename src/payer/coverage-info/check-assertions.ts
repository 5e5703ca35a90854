import type { Day } from '../../fhir/dates.js';
import type { Database } from '../../platform/database.js';
import type { AuthorizationRequest, ClaimedAssertion, RequestedItem } from '../authorizations/request.js';
import { sameService } from '../policies/service-codes.js';
import { type CoverageAssertion, CoverageAssertions } from './assertions.js';
import { type FormDetermination, FormSessions } from './form-sessions.js';

const MOST_CLAIMED = 50;

function withAssertion(item: RequestedItem, given: readonly CoverageAssertion[], today: Day): RequestedItem {
  for (const { id, day, said } of given.filter(({ id }) => item.assertions?.includes(id))) {
    const holding = said.find(
      ({ item: asked, expires = day }) =>
        today <= expires &&
        (item.start === asked.start || ((item.start ?? today) >= day && (item.start ?? today) <= expires)) &&
        item.services.every((codes) => asked.services.some((others) => sameService(codes, others))),
    );
    if (holding)
      return {
        ...item,
        advised: { id, day, covered: holding.covered, authorization: holding.authorization },
      };
  }
  return item;
}

/**
 * The request, checked against what this plan has told the provider about this member. An order's assertion is read
 * from our record, not from the order. If a form claims a determination that the plan did not give, every item goes to
 * a reviewer. A genuine determination decides nothing: the policy reads the answers again.
 */
export async function checkAssertions(
  db: Database,
  request: AuthorizationRequest,
  memberId: string | undefined,
  today: Day,
): Promise<AuthorizationRequest> {
  const { claimed = [] } = request.evidence;
  const ids = [...request.items.flatMap(({ assertions = [] }) => assertions), ...claimed.map(({ id }) => id)];
  if (ids.length === 0) return request;
  const given = (await new CoverageAssertions(db).find(ids)).filter(
    (each) => memberId !== undefined && each.memberId === memberId,
  );
  const isOurs = async ({ id, covered, authorization }: ClaimedAssertion): Promise<boolean> => {
    const asserted = given.find((each) => each.id === id);
    const session = asserted ? undefined : await new FormSessions(db).find(id);
    const told: (FormDetermination | null | undefined)[] = asserted
      ? [asserted.determination, ...asserted.said]
      : session?.memberId === memberId
        ? [session?.determination]
        : [];
    return told.some((each) => each && each.covered === covered && each.authorization === authorization);
  };
  const isGenuine = claimed.length <= MOST_CLAIMED && (await Promise.all(claimed.map(isOurs))).every(Boolean);
  const concerns = isGenuine
    ? []
    : ['A form carries a coverage determination that this plan did not give, or has since replaced.'];
  return {
    ...request,
    items: request.items.map((item) => ({
      ...withAssertion(item, given, today),
      concerns: [...item.concerns, ...concerns],
    })),
  };
}
