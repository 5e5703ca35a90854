import type { Identifier, Resource } from '@medplum/fhirtypes';
import { objectsOf, valuesAt } from '../../fhir/json.js';
import { normalId } from '../../payer/members/member.js';
import type { Tracking } from '../../payer/tasks/task.js';

/**
 * Whether content, or any entry of it, is about someone else by an id in the member id's own system. Other ids are
 * the provider's, and say nothing.
 */
export function isAboutAnother(content: Resource, member: Tracking): boolean {
  return objectsOf([content, ...valuesAt(content, 'entry.resource'), ...valuesAt(content, 'contained')]).some(
    (resource) => {
      const paths =
        resource.resourceType === 'Patient' ? ['identifier'] : ['subject.identifier', 'patient.identifier'];
      const ids = (paths.flatMap((path) => valuesAt(resource, path)) as Identifier[]).filter(
        ({ system, value }) => system && value && system === member.system,
      );
      return ids.length > 0 && !ids.some(({ value = '' }) => normalId(value) === normalId(member.value));
    },
  );
}
