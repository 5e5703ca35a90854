import { dayIn } from '../../fhir/dates.js';
import type { Authorization } from '../../payer/authorizations/authorization.js';
import { isDirect, readDirect } from '../../payer/authorizations/direct-request.js';
import { firstVersion } from '../../payer/authorizations/lifecycle.js';
import { recordsFor } from '../../payer/authorizations/read-records.js';
import { AuthorizationStore } from '../../payer/authorizations/store.js';
import { checkAssertions } from '../../payer/coverage-info/check-assertions.js';
import { MemberDirectory } from '../../payer/members/directory.js';
import { memberIdIn } from '../../payer/members/identify.js';
import type { MemberSource } from '../../payer/members/member.js';
import type { Plan } from '../../payer/plan.js';
import type { Database } from '../../platform/database.js';
import { allOf, mapEach } from '../../platform/lazy-lists.js';
import { PAS_REQUEST } from '../../profiles/pas/messages.js';
import type { Release } from '../../profiles/releases.js';
import { errorsIn } from '../../validation/issue.js';
import { readRequest } from './request/read-request.js';
import { RequestBundle } from './request/request-bundle.js';

export type Replayed = Readonly<{ id: string; changes: readonly string[] }>;

const PAGE = 200;

function outcomesOf({ items, rejection }: Authorization): Map<string, string> {
  const lines = items.map(({ requested, decision }) => {
    const terms =
      'grant' in decision
        ? ` until ${decision.grant.end}${decision.grant.quantity ? `, quantity ${decision.grant.quantity}` : ''}`
        : '';
    const name = `item ${requested.sequence} (${requested.services.flat()[0]?.code ?? 'no code'})`;
    return [name, decision.outcome + terms] as const;
  });
  return new Map([['request', rejection ? `rejected (${rejection.kind})` : 'taken up'], ...lines]);
}

/**
 * Decides each stored first request again, as of its own day and with the member's history as it was then, and compares that with the answer that it got.
 * Writes nothing.
 */
export async function* replay(
  db: Database,
  plan: Plan,
  members: MemberSource,
  from?: Date,
): AsyncGenerator<Replayed> {
  const store = new AuthorizationStore(db);
  const directory = new MemberDirectory(db, members, plan.settings.member_match.card_prefixes);
  for (let after: string | undefined, more = true; more; ) {
    const scanned = store.scan({ after, changed: { from }, count: PAGE });
    const page = await allOf(mapEach(scanned, ({ id }) => ({ id, version: 1 })));
    for await (const { authorization, submissionId, release } of store.recorded(page)) {
      const { id, receivedAt } = authorization;
      if (authorization.imported) continue;
      const received = await store.received(submissionId);
      const bundle = isDirect(received) ? undefined : RequestBundle.stored(received);
      const verdict = bundle && plan.conformance.check(bundle.bundle, PAS_REQUEST, release as Release, true);
      const [refusal] = errorsIn(verdict?.issues ?? []);
      const read = bundle
        ? readRequest(bundle, release as Release, plan.settings.time_zone)
        : readDirect(received);
      const found = await directory.identify(read.patient);
      const today = dayIn(plan.settings.time_zone, new Date(receivedAt));
      const request = await checkAssertions(db, read, memberIdIn(found), today);
      const before = outcomesOf(authorization);
      const context = { plan, now: new Date(receivedAt) };
      const records = await recordsFor(request, found, context, { asOf: receivedAt }).read(db);
      const now = outcomesOf(firstVersion(request, found, authorization, { ...context, records }));
      const changes = [...before]
        .filter(([name, outcome]) => now.has(name) && now.get(name) !== outcome)
        .map(([name, outcome]) => `${name}: ${outcome} -> ${now.get(name)}`);
      yield { id, changes: refusal ? [`request: would be refused at ${refusal.path}`] : changes };
    }
    [after, more] = [page.at(-1)?.id, page.length === PAGE];
  }
}
