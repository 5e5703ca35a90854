import { FHIR_JSON, objectOf } from '../../fhir/json.js';
import { VERSION } from '../../platform/package-root.js';
import { DEFAULT_RELEASE } from '../../profiles/releases.js';
import { jsonSchemaOf } from '../http/body.js';
import { FORM } from '../http/body-reader.js';
import type { Input, Operation } from '../http/operation.js';
import { isSearch, POSTED_SEARCH } from '../http/posted-search.js';
import { basesOf } from '../http/receive-request.js';

const OUTCOME = { [FHIR_JSON]: { schema: { $ref: '#/components/schemas/OperationOutcome' } } };

function parametersOf({ path, query }: Described): object[] {
  const inPath = [...path.matchAll(/\{(\w+)\}/g)].map(([, name]) => ({
    name,
    in: 'path',
    required: true,
    schema: { type: 'string' },
  }));
  const { properties, required = [] } = query ? jsonSchemaOf(query) : {};
  const inQuery = Object.entries(objectOf(properties)).map(([name, schema]) => ({
    name,
    in: 'query',
    required: required.includes(name),
    schema,
  }));
  return [...inPath, ...inQuery];
}

/** An operation as far as it is described: its body is never read here. */
type Described = Omit<Operation, 'input'> &
  Readonly<{ input?: Omit<Input<unknown>, 'read'> & Readonly<{ optional?: boolean }> }>;

/** `POST [type]/_search`, whose form takes what the search's URL takes. */
function postedSearch(search: Operation): Described {
  const { id, summary, path, query } = search;
  const schema = query ? jsonSchemaOf(query) : {};
  return {
    ...search,
    id: `${id}ByPost`,
    summary: `${summary}, with parameters in a form, the URL or both`,
    method: 'post',
    path: path + POSTED_SEARCH,
    input: { mediaTypes: [FORM], schema, optional: true },
  };
}

function describe(operation: Described): object {
  const { id, summary, access, input, query, area } = operation;
  const responses = {
    ...(input || query ? { 400: 'The input is not valid.' } : {}),
    ...(typeof access === 'string' ? {} : { 401: 'No valid token.', 403: 'The token does not allow this.' }),
    ...(access === 'public' ? {} : { 429: 'Too many requests.', 503: 'The database is unavailable.' }),
    ...(input ? { 413: 'The body is too large.', 415: 'The media type is not supported.' } : {}),
    ...operation.responses,
  };
  const success = { [area === 'fhir' ? FHIR_JSON : 'application/json']: { schema: { type: 'object' } } };
  const describeResponse = ([status, description]: [string, string]): [string, object] => {
    const content = Number(status) < 400 || description.includes('OAuth') ? success : OUTCOME;
    return [status, { description, content: status === '204' ? undefined : content }];
  };
  return {
    operationId: id,
    summary,
    tags: [id.split('.')[0]],
    description: typeof access === 'string' ? undefined : `For the role ${access.roles.join(' or ')}.`,
    security: typeof access === 'string' ? [] : access.scopes.map((scope) => ({ smart: [scope] })),
    parameters: parametersOf(operation),
    requestBody: input && {
      required: !input.optional,
      description: input.profile && `Must meet ${input.profile(DEFAULT_RELEASE)}`,
      content: Object.fromEntries(input.mediaTypes.map((type) => [type, { schema: input.schema }])),
    },
    responses: Object.fromEntries(Object.entries(responses).map(describeResponse)),
  };
}

/** The OpenAPI 3.1 description of these operations. */
export function openApiDocument(operations: readonly Operation[]): object {
  const variables = { origin: { default: 'http://127.0.0.1:8080' } };
  const serversOf = (operation: Operation) =>
    basesOf(operation).map(({ prefix, release }) => ({
      url: `{origin}${prefix}`,
      description: release ? `Release ${release}` : "The caller's release",
      variables,
    }));
  const paths: Record<string, object> = {};
  // OpenAPI has one entry for a path, so a path that is served in two areas is described for the first only.
  for (const operation of operations.filter(
    ({ path, area }) => operations.find((other) => other.path === path)?.area === area,
  )) {
    for (const described of isSearch(operation) ? [operation, postedSearch(operation)] : [operation])
      paths[described.path] = {
        servers: operation.area === 'root' ? undefined : serversOf(operation),
        ...paths[described.path],
        [described.method]: describe(described),
      };
  }
  const scopes = Object.fromEntries(
    operations.flatMap(({ access }) =>
      typeof access === 'string' ? [] : access.scopes.map((scope) => [scope, scope]),
    ),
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
