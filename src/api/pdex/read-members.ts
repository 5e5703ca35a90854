import type { OperationOutcome, ParametersParameter } from '@medplum/fhirtypes';
import { listOf, objectOf, objectsOf } from '../../fhir/json.js';
import { outcomeOf, Refusal } from '../../fhir/outcome.js';
import { expectLoad } from '../../platform/processes/load.js';
import type { Message } from '../../profiles/message.js';
import { errorsIn, type Issue, issuesToOutcome } from '../../validation/issue.js';
import type { Verdict } from '../../validation/validator.js';
import { JSON_TYPES, readJson, requireAtMost } from '../http/body.js';
import { checkedInTime, readablePart } from '../http/fhir-input.js';
import { isLenient } from '../http/leniency.js';
import type { Input } from '../http/operation.js';
import { type MemberParts, partsOf } from '../matching/read-match.js';

/** One MemberBundle. A part that broke its profile is left out, but for a Consent, which is kept for the record. */
export type MemberBundle = MemberParts & Readonly<{ consentIsValid: boolean }>;

export type Members = Readonly<{ members: readonly MemberBundle[]; faults: readonly OperationOutcome[] }>;

const MOST_FAULTS = 1000;
/** After this many faulty members, each further one is reported with only its first few issues. */
const REPORTED_IN_FULL = 20;
const MOST_ISSUES = 100;
/** Validating one member costs as much as this many bytes of a body, however small the member is. */
const MEMBER_BYTES = 500;

/** The name of the part that an issue lies in, if it lies in one. */
function partAt({ pointer }: Issue, member: unknown): unknown {
  return pointer[2] === 'part' && pointer[4] === 'resource'
    ? objectOf(listOf(objectOf(member).part)[Number(pointer[3])]).name
    : undefined;
}

function readMember(member: unknown, errors: readonly Issue[], verdict: Verdict): MemberBundle {
  const broken = new Set(errors.map((issue) => partAt(issue, member)));
  const sound = objectsOf(objectOf(member).part)
    .filter(({ name }) => name === 'Consent' || !broken.has(name))
    .map(({ name, resource }) => ({
      name,
      resource: broken.has(name) ? resource : readablePart(resource, verdict).resource,
    }));
  const parts = partsOf(sound as unknown as ParametersParameter[]);
  // With a fault in the list of parts itself, nothing says which Coverage was meant.
  return {
    ...parts,
    ...(broken.has(undefined) && { coverage: undefined }),
    consentIsValid: !broken.has('Consent') && parts.consent !== undefined,
  };
}

/** Validates each member alone, so that one bad member never fails the others (pdex-154a). */
export function membersInput(message: Message): Input<Members> {
  return {
    mediaTypes: JSON_TYPES,
    schema: {
      type: 'object',
      required: ['resourceType'],
      properties: { resourceType: { enum: ['Parameters'] } },
    },
    profile: message.profile,
    async read(exchange, deps) {
      const { conformance } = deps.plan;
      const { json } = await readJson(exchange, deps, 'bulk');
      const lenient = isLenient(message, exchange, deps);
      // Release 2.0 has the same PDex as 2.1.
      const release = exchange.release === '2.0' ? '2.1' : exchange.release;
      const validate = (body: unknown): Verdict => {
        const verdict = checkedInTime(conformance.check(body, message, release, lenient));
        exchange.faults.add(verdict.broken);
        return verdict;
      };
      const { parameter, ...envelope } = objectOf(json);
      const all = Array.isArray(parameter) ? parameter : [];
      requireAtMost(deps.config.MAX_BULK_MEMBERS, all.length, 'members');
      expectLoad('body', all.length * MEMBER_BYTES);
      const outer = errorsIn(
        validate(all.length ? { ...envelope, parameter: all.slice(0, 1) } : json).issues,
      ).filter(({ pointer }) => !all.length || pointer[0] !== 'parameter');
      if (outer.some(({ element }) => !all.length || !element?.startsWith('Parameters.parameter')))
        throw new Refusal(422, issuesToOutcome(outer));

      const members: MemberBundle[] = [];
      const faults: OperationOutcome[] = [];
      for (const [index, member] of all.entries()) {
        const verdict = validate({ resourceType: 'Parameters', parameter: [member] });
        const errors = errorsIn(verdict.issues);
        members.push(readMember(member, errors, verdict));
        const placed = errors.map((issue) => ({
          ...issue,
          path: issue.path.replace(/^Parameters\.parameter(\[0\])?/, `Parameters.parameter[${index}]`),
        }));
        const reported = faults.length < REPORTED_IN_FULL ? placed : placed.slice(0, 3);
        if (reported.length && faults.length < MOST_FAULTS) faults.push(issuesToOutcome(reported));
      }
      // A faulty Consent alone never refuses the request.
      const readable = members.filter(({ patient, coverage }) => patient && coverage);
      if (readable.length < members.length && !readable.some(({ consentIsValid }) => consentIsValid))
        throw new Refusal(422, outcomeOf(faults.flatMap(({ issue }) => issue).slice(0, MOST_ISSUES)));
      return { members, faults };
    },
  };
}
