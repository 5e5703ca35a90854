import type { Bundle, BundleEntry } from '@medplum/fhirtypes';
import { nonEmpty } from '../../../fhir/json.js';
import { pas } from '../../../profiles/pas/urls.js';
import type { Validator } from '../../../validation/validator.js';
import { validationBudget } from '../../validation-budget.js';

/** The places of the resources' identifiers that break a rule, each as `{entry},{position}`. */
function forbiddenIn(response: Bundle, validator: Validator): Set<string> {
  const text = JSON.stringify(response);
  const { issues } = validator.validate(JSON.parse(text), {
    budget: validationBudget(text.length),
    profiles: [pas('pas-response-bundle')],
    asReceiver: true,
  });
  return new Set(
    issues.flatMap(({ severity, pointer: [, entry, , element, position] }) =>
      severity === 'error' && element === 'identifier' ? `${entry},${position}` : [],
    ),
  );
}

/**
 * A response without the providers' and insurer's identifiers that its reader's release forbids, such as an NPI of
 * six digits, which US Core 3.1.1 let through. A Practitioner needs an identifier, so it is never left with none.
 */
export function dropForbiddenIdentifiers(response: Bundle, validator: Validator): Bundle {
  const forbidden = forbiddenIn(response, validator);
  const mended = (entry: BundleEntry, index: number): BundleEntry => {
    const { resource } = entry;
    if (resource?.resourceType !== 'Organization' && resource?.resourceType !== 'Practitioner') return entry;
    const identifier = nonEmpty(resource.identifier?.filter((_, at) => !forbidden.has(`${index},${at}`)));
    return identifier || resource.resourceType === 'Organization'
      ? { ...entry, resource: { ...resource, identifier } }
      : entry;
  };
  return forbidden.size > 0 ? { ...response, entry: response.entry?.map(mended) } : response;
}
