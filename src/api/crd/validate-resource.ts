// Validates the resources of a hook call one by one, so that a fault costs only the answers that need that resource.
import type { Resource } from '@medplum/fhirtypes';
import { objectOf } from '../../fhir/json.js';
import type { Broken, Refusal } from '../../fhir/outcome.js';
import type { Conformance } from '../../profiles/conformance.js';
import { HOOK_RESOURCE, PLAIN_HOOK_RESOURCE } from '../../profiles/crd-messages.js';
import type { Release } from '../../profiles/releases.js';
import { resourceShape } from '../../validation/base/shapes.js';
import { errorsIn, type Issue, refusalFor } from '../../validation/issue.js';
import { MOST_ISSUES } from '../../validation/validator.js';
import { checkedInTime, readablePart } from '../http/fhir-input.js';
import type { EhrResource } from './ehr-resource.js';
import { DIALECTS } from './hooks.js';

export type ValidatedResource = Readonly<{ supplied: EhrResource; broken: readonly Broken[] }>;

/** Stands for something that is no resource of R4. */
const NO_RESOURCE = Object.freeze({ resourceType: 'Resource' }) as unknown as Resource;

export const isNoResource = ({ resource }: EhrResource): boolean => resource === NO_RESOURCE;

export function validateResource(
  supplied: EhrResource,
  release: Release,
  lenient: boolean,
  conformance: Conformance,
): ValidatedResource {
  const { resource, path, origin } = supplied;
  const { resourceType } = objectOf(resource);
  if (resourceType === 'OperationOutcome') return { supplied, broken: [] };
  // Only a Task in the context is a dispatch Task.
  const message = resourceType === 'Task' && origin !== 'context' ? PLAIN_HOOK_RESOURCE : HOOK_RESOURCE;
  const verdict = checkedInTime(conformance.check(resource, message, release, lenient));
  return {
    broken: verdict.broken,
    supplied: {
      ...supplied,
      resource: resourceShape(resourceType) ? readablePart(resource, verdict).resource : NO_RESOURCE,
      errors: errorsIn(verdict.issues).map((issue) => ({
        ...issue,
        path: issue.path.replace(/^\w+/, () => path || String(resourceType)),
      })),
    },
  };
}

/** A fault against CRD's profiles is 422, and one against R4 has the release's own status. */
export function refusalOf(errors: readonly Issue[], release: Release): Refusal {
  const listed = errors.slice(0, MOST_ISSUES);
  return refusalFor(listed.every(({ profile }) => profile) ? 422 : DIALECTS[release].malformed, listed);
}

/** A resource's first fault, for a sentence that a person reads. */
export const describeFault = ({ errors: [first] }: EhrResource): string =>
  `it is not valid at ${first?.path}. ${first?.message.replace(/\.$/, '')}`;
