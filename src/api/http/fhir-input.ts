import type { Bundle } from '@medplum/fhirtypes';
import { isObject, objectsOf } from '../../fhir/json.js';
import { decodeText } from '../../platform/text.js';
import type { Message } from '../../profiles/message.js';
import type { Release } from '../../profiles/releases.js';
import { type Issue, refusalFor } from '../../validation/issue.js';
import { JSON_TYPES, readJson } from './body.js';
import type { BodySize } from './body-reader.js';
import type { Exchange, Input } from './operation.js';

/** A body that has met its profiles. */
export type Validated<T> = Readonly<{ resource: T; bytes: Buffer; warnings: readonly Issue[] }>;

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

/** The Bundle in a stored request, which was validated when it came. */
export function storedBundle(body: Uint8Array): Bundle {
  return unwrap(JSON.parse(decodeText(body)), 'Bundle').resource as Bundle;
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
    async read(exchange, services) {
      const { plan } = services;
      const { json, bytes } = await readJson(exchange, services, size);
      const { resource, prefix } = unwrap(
        message.respell?.(json) ?? json,
        message.resourceType,
        message.parameterNames,
      );
      const lenient = exchange.caller.lenient || plan.settings.validation.lenient;
      const { release, verdict } = plan.conformance.checkAmong(
        resource,
        message,
        releasesFor?.(resource, exchange) ?? exchange.releases,
        lenient,
      );
      exchange.release = release;
      const issues = prefix
        ? verdict.issues.map((issue) => ({ ...issue, path: issue.path.replace(/^\w+/, prefix) }))
        : verdict.issues;
      if (!verdict.valid) throw refusalFor(message.refusedWith ?? 400, issues);
      return { resource: resource as T, bytes, warnings: issues };
    },
  };
}
