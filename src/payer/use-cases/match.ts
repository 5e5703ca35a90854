import { present } from '../../fhir/elements.js';
import type { Database, Write } from '../../platform/database.js';
import { writeTogether } from '../../platform/shared-statements.js';
import type { Actor, Caller } from '../access/caller.js';
import type { MemberDirectory } from '../members/directory.js';
import type { MatchCriteria, NoMatchCause } from '../members/match.js';
import type { Member } from '../members/member.js';
import type { Plan } from '../plan.js';
import { insertAttempts } from '../sharing/attempts.js';
import {
  type ConsentConstraint,
  type ConsentTerms,
  constraintOn,
  endsEarlier,
  type Permission,
  permissionFrom,
  type SharingContext,
  type SharingStatus,
} from '../sharing/consent.js';
import { Guesses } from '../sharing/guesses.js';
import type { MemberLinks } from '../sharing/links.js';
import { readSharingStatus } from '../sharing/sharing-status.js';

type Deps = Readonly<{ db: Database; plan: Plan; directory: MemberDirectory; links: MemberLinks }>;

export type MatchRequest = Readonly<{
  sought: MatchCriteria;
  terms?: ConsentTerms;
  /** The Consent and the caller's own Coverage, to keep as they were sent. */
  sent: Readonly<{ consent?: object; coverageToLink?: object }>;
}>;

export type MatchResult =
  | Readonly<{ outcome: 'matched'; member: Member; permission?: Permission; cause?: undefined }>
  | Readonly<{ outcome: 'constrained'; member: Member; cause: ConsentConstraint }>
  | Readonly<{ outcome: 'unmatched'; cause: NoMatchCause; nearest: readonly Member[] }>
  | Readonly<{ outcome: 'throttled'; seconds: number; cause?: undefined }>;

export const MATCH_OUTCOMES = ['matched', 'constrained', 'unmatched', 'throttled'] as const;

const NARROWING: readonly ConsentConstraint[] = ['sensitive-member', 'no-segregation', 'opted-out'];

function withTerms(
  member: Member,
  { terms }: MatchRequest,
  status: SharingStatus,
  caller: Caller,
  context: SharingContext,
): MatchResult {
  if (!terms) return { outcome: 'matched', member };
  const permission = permissionFrom(terms, caller, context);
  if (typeof permission === 'string') return { outcome: 'constrained', member, cause: permission };
  const cause = constraintOn(permission, caller, status, context);
  return cause ? { outcome: 'constrained', member, cause } : { outcome: 'matched', member, permission };
}

/**
 * Matches members for another organization, one or many at a time. It gives a result for each request, and the writes
 * that the caller must commit, with any of its own, before it tells of them.
 */
export async function match(
  deps: Deps,
  requests: readonly MatchRequest[],
  { caller, trail }: Actor,
): Promise<Readonly<{ matchResults: MatchResult[]; writes: Write[] }>> {
  if (requests.length === 0) return { matchResults: [], writes: [] };
  const { db, directory, plan } = deps;
  const { settings } = plan;
  const guesses = new Guesses(db, settings.member_match.guess_limit);
  const { clientId } = caller;
  const context = { now: trail.event.at, settings };
  const sought = requests.map((request) => request.sought);
  const waits = await guesses.count(clientId, sought, context.now);
  const matches = await directory.match(sought).catch(async (error: unknown) => {
    const unanswered = sought.filter((_, index) => !waits[index]);
    await writeTogether(db, [guesses.forgive(clientId, unanswered)]);
    throw error;
  });
  const matched = present(matches.map((match) => !match.miss && match.member));
  const sharingStatusOf = await readSharingStatus(db, matched, caller, context);
  const judged = requests.map((request, index): readonly [MatchRequest, MatchResult] => {
    const [seconds, match = { miss: 'too-little', nearest: [] }] = [waits[index], matches[index]];
    if (seconds) return [request, { outcome: 'throttled', seconds }];
    if (match.miss) return [request, { outcome: 'unmatched', cause: match.miss, nearest: match.nearest }];
    return [request, withTerms(match.member, request, sharingStatusOf(match.member), caller, context)];
  });

  const attempts = judged.map(([{ sought, sent }, matchResult]) => {
    const memberId = 'member' in matchResult ? matchResult.member.memberId : undefined;
    trail.note({ memberId, detail: present([matchResult.outcome, matchResult.cause]).join(': ') });
    const nearest =
      'nearest' in matchResult
        ? matchResult.nearest.slice(0, 20).map((member) => member.memberId)
        : undefined;
    return {
      recorded_at: context.now,
      request_id: trail.event.requestId,
      client_id: clientId,
      outcome: matchResult.outcome,
      cause: matchResult.cause,
      member_id: memberId,
      details: JSON.stringify({ sought: { ...sought, ids: undefined }, nearest, ...(memberId && sent) }),
    };
  });
  // A newer consent that withdraws, has ended, excludes sensitive data or comes during an opt-out ends the
  // one before it, though it cannot be honoured itself.
  const narrowed = judged.flatMap(([{ terms }, matchResult]) =>
    matchResult.outcome === 'constrained' &&
    (NARROWING.includes(matchResult.cause) || (terms && endsEarlier(terms, context)))
      ? [matchResult.member.memberId]
      : [],
  );
  const links = judged.flatMap(([{ sent }, matchResult]) =>
    matchResult.outcome === 'matched' && !narrowed.includes(matchResult.member.memberId)
      ? [
          {
            memberId: matchResult.member.memberId,
            permission: matchResult.permission,
            coverage: sent.coverageToLink,
          },
        ]
      : [],
  );
  const found = judged.flatMap(([request, matchResult]) => ('member' in matchResult ? [request.sought] : []));
  return {
    matchResults: judged.map(([, matchResult]) => matchResult),
    writes: [
      insertAttempts(attempts),
      ...deps.links.write(clientId, links),
      ...deps.links.revoke(clientId, narrowed),
      guesses.forgive(clientId, found),
    ],
  };
}
