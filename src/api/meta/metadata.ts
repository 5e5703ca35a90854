import type { CapabilityStatement, CapabilityStatementRestResource } from '@medplum/fhirtypes';
import { nonEmpty } from '../../fhir/json.js';
import { VERSION } from '../../platform/package-root.js';
import { FHIR_JSON } from '../http/body.js';
import { type Capability, defineOperation } from '../http/operation.js';

const STARTED = new Date().toISOString();

function describeResource(
  type: string,
  capabilities: readonly Capability[],
): CapabilityStatementRestResource {
  return {
    type: type as CapabilityStatementRestResource['type'],
    interaction: nonEmpty(
      capabilities.flatMap(({ interaction }) => (interaction ? [{ code: interaction }] : [])),
    ),
    operation: nonEmpty(capabilities.flatMap(({ operation }) => operation ?? [])),
  };
}

export const metadata = defineOperation({
  id: 'metadata',
  summary: 'What this FHIR base serves',
  method: 'get',
  area: 'fhir',
  path: '/metadata',
  access: 'public',
  responses: { 200: 'A CapabilityStatement.' },
  handle({ release, fhirBase }, { operations, plan }) {
    const capabilities = operations.flatMap(({ capability }) => capability ?? []);
    const types = [...new Set(capabilities.flatMap(({ resource }) => resource ?? []))].sort();
    const body: CapabilityStatement = {
      resourceType: 'CapabilityStatement',
      status: 'active',
      date: STARTED,
      kind: 'instance',
      publisher: plan.settings.name,
      software: { name: 'payer-facade', version: VERSION },
      implementation: { description: `${plan.settings.name}, release ${release}`, url: fhirBase },
      fhirVersion: '4.0.1',
      format: [FHIR_JSON, 'json'],
      implementationGuide: nonEmpty([
        ...new Set(capabilities.flatMap(({ guide }) => guide?.(release) ?? [])),
      ]),
      rest: [
        {
          mode: 'server',
          resource: types.map((type) =>
            describeResource(
              type,
              capabilities.filter(({ resource }) => resource === type),
            ),
          ),
          operation: nonEmpty(
            capabilities.flatMap(({ resource, operation }) => (resource ? [] : (operation ?? []))),
          ),
        },
      ],
    };
    return { body };
  },
});
