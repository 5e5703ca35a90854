import type { Parameters } from '@medplum/fhirtypes';
import { SYSTEM } from '../../fhir/systems.js';
import type { Caller } from '../../payer/access/caller.js';
import { ATTESTATION_DAYS, PRIVATE_CONSTRAINTS } from '../../payer/sharing/consent.js';
import type { MatchResult } from '../../payer/use-cases/match.js';
import * as MESSAGES from '../../profiles/match-messages.js';
import { PDEX } from '../../profiles/pdex/urls.js';
import { isFrom } from '../../profiles/releases.js';
import type { BatchKind } from '../batches/kind.js';
import { ACCEPTED, kickOff } from '../batches/run.js';
import { type Call, defineOperation, type Operation, type Reply } from '../http/operation.js';
import { readMatch } from '../matching/read-match.js';
import type { PdexDeps } from './deps.js';
import { PAYER_MATCH, PROVIDER_MATCH, pdexGuide } from './guide.js';
import { type MemberBundle, type Members, membersInput } from './read-members.js';
import {
  GROUP_NAMES,
  type GroupKind,
  type GroupPlace,
  groupsIn,
  type MatchDetails,
  writeGroup,
} from './write-group.js';

const PAYER_GROUP_DAYS = 365;

/**
 * For a provider, only a member's opt-out is a consent constraint. A failed attestation is no match
 * (pdex-258, 261a).
 */
function resultOf(matchResult: MatchResult, name: string, { plan }: PdexDeps): GroupKind {
  if (matchResult.outcome === 'matched') return 'match';
  if (matchResult.outcome !== 'constrained') return 'nomatch';
  if (name === PAYER_MATCH) return 'consentconstraint';
  return PRIVATE_CONSTRAINTS.includes(matchResult.cause) && !plan.settings.member_match.confidential_opt_outs
    ? 'consentconstraint'
    : 'nomatch';
}

export const matchKind = (name: string, deps: PdexDeps): BatchKind<MatchDetails, MemberBundle> => ({
  name,
  step: 100,
  keepsResults: true,
  async work(items, _batch, caller, trail) {
    const requests = items.map(({ input }) =>
      readMatch(input, name === PAYER_MATCH ? 'consent' : 'attestation', input.consentIsValid),
    );
    const { matchResults, writes } = await deps.match(requests, { caller, trail });
    const results = matchResults.map(
      (matchResult): GroupPlace => ({
        result: resultOf(matchResult, name, deps),
        patientId:
          matchResult.outcome === 'matched' ? deps.links.patientId(matchResult.member.memberId) : undefined,
      }),
    );
    return {
      results,
      writes,
      counts: results.filter((_, index) => items[index]?.input.patient).map(({ result }) => result),
    };
  },
  // PDex 2.1.0 wraps the Groups in Parameters. 2.2.0 lists them bare, and allows that as well (pdex-138a).
  outputs: ({ details }) =>
    isFrom('2.2', details.release) ? ['Group', 'Parameters'] : ['Parameters', 'Group'],
  async *file(type, batch) {
    const parameter: NonNullable<Parameters['parameter']> = [];
    for (const result of groupsIn(batch)) {
      const resource = await writeGroup(batch, result, deps);
      if (type === 'Group') yield [resource];
      else parameter.push({ name: GROUP_NAMES[result], resource });
    }
    if (type === 'Parameters') yield [{ resourceType: 'Parameters', parameter }];
  },
});

function requesterOf({ clientId, npis, payerIds }: Caller, baseUrl: string): MatchDetails['requester'] {
  const [id = clientId] = [payerIds, npis].flatMap((ids) => (ids === 'any' ? [] : ids));
  if (id === clientId) return { system: `${baseUrl}/identifiers/client`, value: id };
  return { system: /^\d{10}$/.test(id) ? SYSTEM.npi : `${baseUrl}/identifiers/payer`, value: id };
}

const start =
  (kind: string, keepDays: number) =>
  (call: Call<Members, undefined>, deps: PdexDeps): Promise<Reply> => {
    const details: MatchDetails = { requester: requesterOf(call.caller, deps.baseUrl) };
    return kickOff({ kind, keepDays, details, inputs: call.body.members }, call.body.faults, call, deps);
  };

const COMMON = {
  anyFormat: true,
  responses: { 202: ACCEPTED, 422: 'The body is malformed, or every member in it is.' },
} as const;

const SCOPES = ['system/Group.c', 'system/Group.s'] as const;

export const MATCH_OPERATIONS: readonly Operation<PdexDeps>[] = [
  defineOperation({
    ...COMMON,
    id: PAYER_MATCH,
    summary: 'Match many members for another payer',
    route: 'POST [base]/Group/$bulk-member-match',
    access: { roles: ['payer'], scopes: SCOPES },
    input: membersInput(MESSAGES.BULK_MATCH),
    capability: {
      resource: 'Group',
      operation: { name: 'bulk-member-match', definition: `${PDEX}/OperationDefinition/BulkMemberMatch` },
      guide: pdexGuide,
      endpoint: 'davinci_pdex_payer_endpoint',
    },
    handle: start(PAYER_MATCH, PAYER_GROUP_DAYS),
  }),
  defineOperation({
    ...COMMON,
    id: PROVIDER_MATCH,
    summary: "Match a provider's patients",
    releases: ['2.2'],
    route: 'POST [base]/Group/$provider-member-match',
    access: { roles: ['provider'], scopes: SCOPES },
    input: membersInput(MESSAGES.PROVIDER_MATCH),
    capability: {
      resource: 'Group',
      operation: {
        name: 'provider-member-match',
        definition: `${PDEX}/OperationDefinition/ProviderMemberMatch`,
      },
      guide: pdexGuide,
      endpoint: 'davinci_pdex_provider_endpoint',
    },
    handle: start(PROVIDER_MATCH, ATTESTATION_DAYS),
  }),
];
