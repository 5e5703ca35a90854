// HRex: another payer or a provider finds one member by card and demographics.

import type { Parameters } from '@medplum/fhirtypes';
import { present } from '../../fhir/elements.js';
import { valuesAt } from '../../fhir/json.js';
import { Refusal } from '../../fhir/outcome.js';
import { NO_MATCH_CAUSES } from '../../payer/members/match.js';
import { CONSTRAINTS, PRIVATE_CONSTRAINTS } from '../../payer/sharing/consent.js';
import type { MemberLinks } from '../../payer/sharing/links.js';
import type { UseCases } from '../../payer/use-cases/index.js';
import type { MatchResult } from '../../payer/use-cases/match.js';
import { HREX } from '../../profiles/hrex/urls.js';
import { MEMBER_MATCH } from '../../profiles/match-messages.js';
import { type Release, startingWith } from '../../profiles/releases.js';
import { fhirInput } from '../http/fhir-input.js';
import { type CommonDeps, defineOperation, type Exchange, type Operation } from '../http/operation.js';
import { memberIdentifier } from '../matching/member-identifier.js';
import { partsOf, readMatch } from '../matching/read-match.js';
import type { ApiModule } from '../mount.js';

type Deps = CommonDeps & Pick<UseCases, 'match'> & Readonly<{ links: MemberLinks }>;

const VERSIONS: Readonly<Record<Release, string>> = { '2.0': '1.0.0', '2.1': '1.1.0', '2.2': '1.2.0' };

/** Says which kind of failure it was (mm-12), and reveals nothing about members who nearly matched. */
function refusalFor(matchResult: Exclude<MatchResult, { outcome: 'matched' }>): Refusal {
  if (matchResult.outcome === 'throttled') {
    const text = `Too many requests for this person or this card have failed. Try again in ${matchResult.seconds} s.`;
    return Refusal.throttled(text, matchResult.seconds);
  }
  if (matchResult.outcome === 'constrained') {
    const why = PRIVATE_CONSTRAINTS.includes(matchResult.cause) ? '' : ` ${CONSTRAINTS[matchResult.cause]}`;
    return Refusal.of(422, 'business-rule', `The consent cannot be honoured.${why}`);
  }
  if (matchResult.cause === 'too-little') return Refusal.of(422, 'required', NO_MATCH_CAUSES['too-little']);
  return matchResult.cause === 'several' || matchResult.cause === 'twin'
    ? Refusal.of(
        422,
        'multiple-matches',
        "No single member can be told from this. Send the person's own member id.",
      )
    : Refusal.of(422, 'not-found', 'No member has this card, name and birth date.');
}

/** Only HRex 1.0.0 lets a Coverage go without a relationship, and its answer must not hold a MemberId. */
function byCoverageShape(body: unknown, { releases }: Exchange): Release[] | undefined {
  const isEarly = valuesAt(body, 'parameter.resource').some(
    (resource) =>
      valuesAt(resource, 'resourceType')[0] === 'Coverage' && valuesAt(resource, 'relationship').length === 0,
  );
  return releases.length > 1 && isEarly && valuesAt(body, 'parameter.name').includes('Consent')
    ? startingWith('2.0')
    : undefined;
}

const memberMatch: Operation<Deps> = defineOperation({
  id: 'hrex.memberMatch',
  summary: 'Find one of our members by card and demographics',
  route: 'POST [base]/Patient/$member-match',
  access: { roles: ['payer', 'provider'], scopes: ['system/Patient.s'] },
  input: fhirInput<Parameters>(MEMBER_MATCH, 'ordinary', byCoverageShape),
  capability: {
    resource: 'Patient',
    operation: { name: 'member-match', definition: `${HREX}/OperationDefinition/member-match` },
    guide: (release) => `${HREX}/ImplementationGuide/hl7.fhir.us.davinci-hrex|${VERSIONS[release]}`,
  },
  responses: {
    200: "Parameters with the member's identifier.",
    422: 'The body breaks the profile, no single member fits, or the consent cannot be honoured.',
  },
  async handle({ body, caller, trail, release }, { match, links, baseUrl }) {
    const request = readMatch(partsOf(body.resource.parameter), 'consent');
    const { matchResults, writes } = await match([request], { caller, trail });
    const [matchResult] = matchResults;
    if (!matchResult) throw new Error('A match gave no result');
    if (matchResult.outcome !== 'matched') {
      const refusal = refusalFor(matchResult);
      await trail.commit(writes, undefined, refusal.status);
      throw refusal;
    }
    await trail.commit(writes);
    const patientId = links.patientId(matchResult.member.memberId);
    const parameter = present([
      { name: 'MemberIdentifier', valueIdentifier: memberIdentifier(patientId, baseUrl, release) },
      release !== '2.0' && { name: 'MemberId', valueReference: { reference: `Patient/${patientId}` } },
    ]);
    return { body: { resourceType: 'Parameters', parameter } };
  },
});

export const HREX_MODULE: ApiModule<Deps> = { operations: [memberMatch] };
