import { z } from 'zod';
import { objectOf } from '../../fhir/json.js';
import { VERSION } from '../../platform/package-root.js';
import { DEFAULT_RELEASE } from '../../profiles/releases.js';
import { FHIR_JSON } from '../http/body.js';
import type { Operation } from '../http/operation.js';
import { FHIR_BASES } from '../http/router.js';

const OUTCOME = { [FHIR_JSON]: { schema: { $ref: '#/components/schemas/OperationOutcome' } } };

function parametersOf({ path, query }: Operation): object[] {
  const inPath = [...path.matchAll(/\{(\w+)\}/g)].map(([, name]) => ({
    name,
    in: 'path',
    required: true,
    schema: { type: 'string' },
  }));
  const { properties, required = [] } = query
    ? z.toJSONSchema(query, { io: 'input', unrepresentable: 'any' })
    : {};
  const inQuery = Object.entries(objectOf(properties)).map(([name, schema]) => ({
    name,
    in: 'query',
    required: required.includes(name),
    schema,
  }));
  return [...inPath, ...inQuery];
}

function describe(operation: Operation): object {
  const { id, summary, access, input, query, area } = operation;
  const responses = {
    ...(input || query ? { 400: 'The input is not valid.' } : {}),
    ...(access === 'public'
      ? {}
      : {
          401: 'No valid token.',
          403: 'The token does not allow this.',
          503: 'The database is unavailable.',
        }),
    ...(input ? { 413: 'The body is too large.', 415: 'The media type is not supported.' } : {}),
    ...operation.responses,
  };
  const success = { [area === 'fhir' ? FHIR_JSON : 'application/json']: { schema: { type: 'object' } } };
  return {
    operationId: id,
    summary,
    tags: [id.split('.')[0]],
    security: access === 'public' ? [] : [{ smart: [access.scope] }],
    parameters: parametersOf(operation),
    requestBody: input && {
      required: true,
      description: input.profile && `Must meet ${input.profile(DEFAULT_RELEASE)}`,
      content: Object.fromEntries(input.mediaTypes.map((type) => [type, { schema: input.schema }])),
    },
    responses: Object.fromEntries(
      Object.entries(responses).map(([status, description]) => [
        status,
        { description, content: status === '204' ? undefined : Number(status) < 400 ? success : OUTCOME },
      ]),
    ),
  };
}

/** The OpenAPI 3.1 description of these operations. */
export function openApiDocument(operations: readonly Operation[]): object {
  const variables = { origin: { default: 'http://127.0.0.1:8080' } };
  const fhirServers = FHIR_BASES.map(({ prefix, release }) => ({
    url: `{origin}${prefix}`,
    description: release ? `Release ${release}` : "The caller's release",
    variables,
  }));
  const paths: Record<string, object> = {};
  for (const operation of operations) {
    paths[operation.path] = {
      servers: operation.area === 'fhir' ? fhirServers : undefined,
      ...paths[operation.path],
      [operation.method]: describe(operation),
    };
  }
  const scopes = Object.fromEntries(
    operations.flatMap(({ access }) => (access === 'public' ? [] : [[access.scope, access.scope]])),
  );
  return {
    openapi: '3.1.0',
    info: {
      title: 'payer-facade',
      version: VERSION,
      license: { name: 'Apache-2.0', identifier: 'Apache-2.0' },
    },
    servers: [{ url: '{origin}', variables }],
    paths,
    components: {
      securitySchemes: {
        smart: { type: 'oauth2', flows: { clientCredentials: { tokenUrl: '/auth/token', scopes } } },
      },
      schemas: {
        OperationOutcome: {
          type: 'object',
          required: ['resourceType', 'issue'],
          properties: { resourceType: { const: 'OperationOutcome' }, issue: { type: 'array' } },
        },
      },
    },
  };
}
