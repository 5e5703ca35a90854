import type {
  CapabilityStatement,
  CapabilityStatementRestResource,
  CapabilityStatementRestResourceSearchParam,
} from '@medplum/fhirtypes';
import { z } from 'zod';
import { coded } from '../../fhir/elements.js';
import { FHIR_JSON, nonEmpty } from '../../fhir/json.js';
import { CORE, hl7 } from '../../fhir/systems.js';
import { VERSION } from '../../platform/package-root.js';
import {
  type CommonDeps,
  defineOperation,
  isServedIn,
  type Operation,
  type ServedOperation,
} from '../http/operation.js';

type Deps = CommonDeps & Readonly<{ operations: readonly ServedOperation[] }>;

const STARTED = new Date().toISOString();

function searchParameters({ query }: Operation): CapabilityStatementRestResourceSearchParam[] {
  const fields: [string, z.ZodType][] = query instanceof z.ZodObject ? Object.entries(query.shape) : [];
  return fields.flatMap(([name, { description }]) =>
    description && !/[.:]/.test(name)
      ? [{ name, type: description as CapabilityStatementRestResourceSearchParam['type'] }]
      : [],
  );
}

function describeResource(type: string, operations: readonly Operation[]): CapabilityStatementRestResource {
  const own = operations.filter(({ capability }) => capability?.resource === type);
  const capabilities = own.flatMap(({ capability }) => capability ?? []);
  const once = <T>(items: T[]): T[] | undefined =>
    nonEmpty([...new Map(items.map((item) => [JSON.stringify(item), item])).values()]);
  return {
    extension: once(capabilities.flatMap(({ extension = [] }) => extension)),
    type: type as CapabilityStatementRestResource['type'],
    interaction: once(
      capabilities.flatMap(({ interaction }) => (interaction ? [{ code: interaction }] : [])),
    ),
    searchParam: once(
      own.filter(({ capability }) => capability?.interaction === 'search-type').flatMap(searchParameters),
    ),
    operation: once(capabilities.flatMap(({ operation }) => operation ?? [])),
  };
}

export const metadata: Operation<Deps> = defineOperation({
  id: 'metadata',
  summary: 'What this FHIR base serves',
  route: 'GET [base]/metadata',
  access: 'public',
  responses: { 200: 'A CapabilityStatement.' },
  handle({ release, fhirBase, fixedBase }, { operations: all, plan }) {
    const operations = all.filter((operation) => isServedIn(operation, fixedBase));
    const capabilities = operations.flatMap(({ capability }) => capability ?? []);
    const types = [...new Set(capabilities.flatMap(({ resource }) => resource ?? []))].sort();
    const guides = [...new Set(capabilities.flatMap(({ guide }) => guide?.(release) ?? []))];
    const websocket = {
      url: `${CORE}capabilitystatement-websocket`,
      valueUri: `${fhirBase.replace(/^http/, 'ws')}/websocket`,
    };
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
      implementationGuide: nonEmpty(guides),
      rest: [
        {
          extension: fixedBase === undefined || fixedBase === '2.0' ? [websocket] : undefined,
          mode: 'server',
          security: { cors: true, service: [coded(hl7('restful-security-service'), 'SMART-on-FHIR')] },
          resource: types.map((type) => describeResource(type, operations)),
          operation: nonEmpty(
            capabilities.flatMap(({ resource, operation }) => (resource ? [] : (operation ?? []))),
          ),
        },
      ],
    };
    return { body };
  },
});
