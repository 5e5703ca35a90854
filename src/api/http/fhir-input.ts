import { isObject, type JsonObject, listOf, objectOf, objectsOf } from '../../fhir/json.js';
import type { Message } from '../../profiles/message.js';
import type { Release } from '../../profiles/releases.js';
import { type Readable, readable } from '../../profiles/tolerance/readable.js';
import { errorsIn, type Issue, refusalFor } from '../../validation/issue.js';
import { isTooCostly, type Verdict } from '../../validation/validator.js';
import { JSON_TYPES, readJson } from './body.js';
import { isLenient } from './leniency.js';
import type { BodySize, Exchange, Input } from './operation.js';

/** A body that has met its profiles, but for the faults that were tolerated. `resource` has only what can be read. */
export type Validated<T> = Readable<T> &
  Readonly<{
    /** The resource with its faults. */
    sent: unknown;
    bytes: Buffer;
    warnings: readonly Issue[];
    /** The errors for which an occurrence of a repeated parameter was left out. */
    droppedErrors: readonly Issue[];
  }>;

const NOTHING: ReadonlySet<string> = new Set();

/** A body that passed, as its handler may read it. Most bodies have no fault, and are not walked again. */
export function readablePart<T>(resource: T, { broken }: Pick<Verdict, 'broken'>): Readable<T> {
  return broken.length > 0 ? readable(resource) : { resource, dropped: NOTHING };
}

/** For a body that is checked a part at a time: a timeout is no one part's fault, so it refuses the whole body. */
export function checkedInTime(verdict: Verdict): Verdict {
  if (isTooCostly(verdict)) throw refusalFor(400, verdict.issues);
  return verdict;
}

/** FHIR lets an operation with one resource as its input take it bare, or as the parameter `resource`. */
export function unwrap(
  json: unknown,
  resourceType: string,
  names: readonly unknown[] = ['resource'],
): Readonly<{ resource: unknown; prefix?: string }> {
  if (resourceType === 'Parameters' || !isObject(json) || json.resourceType !== 'Parameters')
    return { resource: json };
  const parameters = objectsOf(json.parameter);
  const [position, another] = parameters.flatMap(({ name }, index) => (names.includes(name) ? [index] : []));
  if (position === undefined || another !== undefined) return { resource: json };
  return { resource: parameters[position]?.resource, prefix: `Parameters.parameter[${position}].resource` };
}

/** The body without its faulty occurrences of a parameter, if it has sound ones too. */
function withoutFaulty(body: unknown, name: string, errors: readonly Issue[]): JsonObject | undefined {
  const parameters = listOf(objectOf(body).parameter);
  const isOne = (parameter: unknown): boolean => objectOf(parameter).name === name;
  const faulty = new Set(errors.map(({ pointer: [key, index] }) => key === 'parameter' && index));
  const parameter = parameters.filter((each, index) => !(isOne(each) && faulty.has(index)));
  return parameter.length < parameters.length && parameter.some(isOne)
    ? { ...objectOf(body), parameter }
    : undefined;
}

/** @param releasesFor overrides the releases that a body is tried in */
export function fhirInput<T>(
  message: Message,
  size: BodySize = 'ordinary',
  releasesFor?: (resource: unknown, exchange: Exchange) => readonly Release[] | undefined,
): Input<Validated<T>> {
  return {
    mediaTypes: JSON_TYPES,
    schema: {
      type: 'object',
      required: ['resourceType'],
      properties: { resourceType: { enum: [...new Set([message.resourceType, 'Parameters'])] } },
    },
    profile: message.profile,
    async read(exchange, deps) {
      const { plan } = deps;
      const { json, bytes } = await readJson(exchange, deps, size);
      const { resource, prefix } = unwrap(
        message.respell?.(json) ?? json,
        message.resourceType,
        message.parameterNames,
      );
      const lenient = isLenient(message, exchange, deps);
      const { release, verdict } = plan.conformance.checkAmong(
        resource,
        message,
        releasesFor?.(resource, exchange) ?? exchange.releases,
        lenient,
      );
      exchange.release = release;
      exchange.faults.add(verdict.broken);
      const issues = prefix
        ? verdict.issues.map((issue) => ({ ...issue, path: issue.path.replace(/^\w+/, prefix) }))
        : verdict.issues;
      const errors = errorsIn(issues);
      const rest =
        lenient && message.separable ? withoutFaulty(resource, message.separable, errors) : undefined;
      if (!(rest ? checkedInTime(plan.conformance.check(rest, message, release, lenient)) : verdict).valid)
        throw refusalFor(message.refusedWith ?? 400, issues);
      return {
        ...readablePart((rest ?? resource) as T, verdict),
        sent: resource,
        bytes,
        warnings: issues,
        droppedErrors: errors,
      };
    },
  };
}
