import type { Resource } from '@medplum/fhirtypes';
import { type JsonObject, objectOf, textOf } from '../../fhir/json.js';
import type { Pointer } from '../../fhir/json-text.js';
import type { Issue } from '../../validation/issue.js';

/** A resource that the EHR gave, with where it was and the text that it was written in. */
export type EhrResource = Readonly<{
  /** After validation, only the readable part of the resource. */
  resource: Resource;
  /** Validation errors in the elements that we read. A resource with any cannot be used. */
  errors: readonly Issue[];
  fullUrl?: string;
  path: string;
  source(): string;
  origin: 'context' | 'prefetch' | 'query';
}>;

const pathOf = (pointer: Pointer): string =>
  pointer
    .map((step) => (typeof step === 'number' ? `[${step}]` : `.${step.slice(0, 64)}`))
    .join('')
    .slice(1);

/** The resource at a place in a body, or the entries of the Bundle there. */
export function resourcesAt(
  value: unknown,
  pointer: Pointer,
  origin: EhrResource['origin'],
  sourceOf: (pointer: Pointer, value: JsonObject) => string,
  fullUrl?: string,
): EhrResource[] {
  if (value === undefined || value === null) return [];
  const object = objectOf(value);
  if (object.resourceType !== 'Bundle') {
    const source = (): string => sourceOf(pointer, object);
    return [{ resource: value as Resource, errors: [], fullUrl, origin, path: pathOf(pointer), source }];
  }
  return (Array.isArray(object.entry) ? object.entry : []).flatMap((entry, index) =>
    resourcesAt(
      // A context entry without a resource still counts as an order, so that it is reported as unreadable.
      objectOf(entry).resource ?? (origin === 'context' ? {} : undefined),
      [...pointer, 'entry', index, 'resource'],
      origin,
      sourceOf,
      textOf(objectOf(entry).fullUrl),
    ),
  );
}

/** `Type/id`, whatever base or version a reference has. */
export function shortReference(reference: string): string {
  return (
    /(?:^|\/)([A-Z][A-Za-z]+\/[\w.-]+)(?:\/_history\/[\w.-]+)?$/.exec(reference.slice(-400))?.[1] ?? reference
  );
}

export const nameOf = ({ resource: { resourceType, id }, fullUrl, path }: EhrResource): string =>
  id ? `${resourceType}/${id}` : (fullUrl ?? path);
