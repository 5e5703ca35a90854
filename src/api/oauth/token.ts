import { Refusal } from '../../fhir/outcome.js';
import { ROLES } from '../../payer/access/client.js';
import type { ClientAssertions } from '../../payer/access/client-assertions.js';
import { JWT_BEARER } from '../../payer/access/request-token.js';
import { grantScopes, INTROSPECT } from '../../payer/access/scopes.js';
import { TOKEN_LIFE_S, type Tokens } from '../../payer/access/tokens.js';
import { BadJwt } from '../../payer/access/verify-jwt.js';
import { FORM, requireMediaType } from '../http/body-reader.js';
import {
  type CommonDeps,
  defineOperation,
  type Input,
  type Operation,
  type Reply,
} from '../http/operation.js';

type Deps = CommonDeps & Readonly<{ clientAssertions: ClientAssertions; tokens: Tokens }>;

const NOT_CACHED = { Pragma: 'no-cache' };

/** Reads a form body. A faulty one is read as a string that says what is wrong, for an OAuth error. */
function formInput(...fields: string[]): Input<URLSearchParams | string> {
  return {
    mediaTypes: [FORM],
    schema: {
      type: 'object',
      required: fields,
      properties: Object.fromEntries(fields.map((field) => [field, { type: 'string' }])),
    },
    async read({ request, content }) {
      try {
        requireMediaType(request, [FORM]);
        const form = new URLSearchParams((await content.bytes('small')).toString());
        const repeated = [...fields, 'client_id'].find((field) => form.getAll(field).length > 1);
        return repeated ? `${repeated} is given more than once.` : form;
      } catch (error) {
        if (error instanceof Refusal && error.status === 415) return `The body must be ${FORM}.`;
        if (error instanceof Refusal && (error.status === 400 || error.status === 413))
          return error.outcome.issue[0]?.diagnostics ?? '';
        throw error;
      }
    },
  };
}

function oauthError(error: string, description: string): Reply {
  return {
    status: error === 'invalid_client' ? 401 : 400,
    headers: NOT_CACHED,
    body: { error, error_description: description },
  };
}

const FIELDS = ['grant_type', 'client_assertion_type', 'client_assertion', 'scope'];

function formFault(form: URLSearchParams): Reply | undefined {
  const [grant, type] = [form.get('grant_type'), form.get('client_assertion_type')];
  if (grant && grant !== 'client_credentials')
    return oauthError('unsupported_grant_type', 'grant_type must be client_credentials.');
  if (type && type !== JWT_BEARER)
    return oauthError('invalid_client', `client_assertion_type must be ${JWT_BEARER}.`);
  const missing = FIELDS.find((field) => !form.get(field));
  return missing ? oauthError('invalid_request', `${missing} is missing.`) : undefined;
}

export const token: Operation<Deps> = defineOperation({
  id: 'auth.token',
  summary: 'Exchange a signed assertion for an access token (SMART Backend Services)',
  route: 'POST /auth/token',
  access: 'anonymous',
  input: formInput(...FIELDS),
  responses: {
    200: '`{access_token, token_type, expires_in, scope}`',
    400: 'An OAuth error.',
    401: 'The OAuth error `invalid_client`.',
  },
  async handle({ body: form, trail }, { clientAssertions, tokens, baseUrl }) {
    if (typeof form === 'string') return oauthError('invalid_request', form);
    const fault = formFault(form);
    if (fault) return fault;
    try {
      const assertion = form.get('client_assertion') ?? '';
      const client = await clientAssertions.verify(assertion, `${baseUrl}/auth/token`, trail);
      if ((form.get('client_id') ?? client.clientId) !== client.clientId)
        throw new BadJwt('Its iss is not the client_id that was sent with it.');
      const scopes = grantScopes((form.get('scope') ?? '').split(/\s+/).slice(0, 100), client.scopes);
      if (scopes.length === 0)
        return oauthError(
          'invalid_scope',
          `None of these scopes can be granted. This client may have: ${client.scopes.join(' ')}`,
        );
      trail.note({ detail: scopes.join(' ') });
      return {
        headers: NOT_CACHED,
        body: {
          access_token: await tokens.issue(client.clientId, scopes),
          token_type: 'bearer',
          expires_in: TOKEN_LIFE_S,
          scope: scopes.join(' '),
        },
      };
    } catch (error) {
      if (!(error instanceof BadJwt)) throw error;
      trail.note({ detail: error.message });
      return oauthError('invalid_client', `The assertion is refused. ${error.message}`);
    }
  },
});

export const introspect: Operation<Deps> = defineOperation({
  id: 'auth.introspect',
  summary:
    "Whether a token is live. Another client's token shows only to an administrator, or with the scope introspect.",
  route: 'POST /auth/introspect',
  storesNothing: true,
  access: { roles: ROLES, scopes: [INTROSPECT, 'system/*.r'] },
  input: formInput('token'),
  responses: { 200: '`{active, scope, client_id, exp}`, or `{active: false}`' },
  async handle({ body: form, caller }, { tokens }) {
    const given = typeof form === 'string' ? undefined : form.get('token');
    if (!given) return oauthError('invalid_request', typeof form === 'string' ? form : 'token is missing.');
    const bearer = await tokens
      .read(given)
      .catch((error: unknown) => (error instanceof BadJwt ? undefined : Promise.reject(error)));
    const visible =
      bearer?.client.clientId === caller.clientId ||
      caller.allows(INTROSPECT) ||
      caller.roles.includes('admin');
    if (bearer?.client.status !== 'active' || !visible) return { body: { active: false } };
    const { client, scopes, exp } = bearer;
    return {
      body: {
        active: true,
        scope: grantScopes(scopes, client.scopes).join(' '),
        client_id: client.clientId,
        token_type: 'bearer',
        exp,
      },
    };
  },
});
