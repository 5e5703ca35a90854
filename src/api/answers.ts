import type { Resource } from '@medplum/fhirtypes';
import type { JsonObject } from '../fhir/json.js';
import type { Plan } from '../payer/plan.js';
import { OutboundError } from '../platform/outbound/policy.js';
import type { Release } from '../profiles/releases.js';
import { isTooCostly } from '../validation/validator.js';
import { validationBudget } from './validation-budget.js';

/** Another server's JSON is read as typed only once its shape has been checked. */
export function checkRemoteResource(
  resource: JsonObject,
  { conformance, settings }: Plan,
  release: Release = settings.default_release,
): Resource {
  const verdict = conformance
    .within(() => validationBudget(JSON.stringify(resource).length))
    .checkPlain(resource, release);
  if (isTooCostly(verdict)) throw new OutboundError('The answer takes too long to check.');
  const fault = verdict.issues.find(
    ({ severity, rule, profile, element }) =>
      severity === 'error' &&
      !profile &&
      element !== 'Bundle.entry.fullUrl' &&
      ['shape', 'primitive', 'min', 'modifier'].includes(rule),
  );
  if (fault) throw new OutboundError(`The answer is not valid FHIR at ${fault.element ?? 'its root'}.`);
  return resource as unknown as Resource;
}
