import { z } from 'zod';
import { Refusal } from '../../fhir/outcome.js';
import { CLIENT_DETAILS, CLIENT_FIELDS, text } from '../../payer/access/client.js';
import type { Clients } from '../../payer/access/clients.js';
import type { Outbound } from '../../platform/outbound/client.js';
import { checkUrls } from '../admin/clients.js';
import { jsonInput, parseWith } from '../http/body.js';
import { type CommonDeps, defineOperation, type Operation } from '../http/operation.js';

type Deps = CommonDeps & Readonly<{ clients: Clients; outbound: Outbound }>;

const MOST_PENDING = 500;

const { jwks, jwksUrl, npis, payerIds, scopes, release, endpoints } = CLIENT_FIELDS;

/** Takes the names of the admin API, of RFC 7591 and of the Da Vinci reference server. */
const APPLICATION = z.object({
  name: text.optional(),
  client_name: text.optional(),
  organization_name: text.optional(),
  contact: text.optional(),
  organization_contact: text.optional(),
  jwks,
  jwksUrl,
  jwks_url: jwksUrl,
  jwks_uri: jwksUrl,
  role: z.enum(['provider', 'payer']).default('provider'),
  npis,
  payerIds,
  scopes,
  scope: scopes,
  release,
  endpoints,
});

export const register: Operation<Deps> = defineOperation({
  id: 'auth.register',
  summary: 'Ask to become a client. Nothing works until an administrator approves.',
  route: 'POST /auth/register',
  access: 'anonymous',
  input: jsonInput(APPLICATION, 'small'),
  responses: { 202: '`{client_id, status: "pending"}`', 429: 'Too many applications are waiting.' },
  async handle({ body, trail }, { clients, outbound }) {
    const { client_name, organization_name, organization_contact, jwks_url, jwks_uri, scope, ...rest } = body;
    const named = {
      name: rest.name ?? client_name ?? organization_name,
      contact: rest.contact ?? organization_contact,
      jwksUrl: rest.jwksUrl ?? jwks_url ?? jwks_uri,
      scopes: rest.scopes ?? scope,
    };
    const details = checkUrls(parseWith(CLIENT_DETAILS, { ...rest, ...named }, 'The body'), outbound);
    if ((await clients.count('pending')) >= MOST_PENDING) {
      throw Refusal.throttled('Too many applications are waiting. Contact the plan.', 86400);
    }
    const { clientId, status } = await clients.add(details, 'pending', trail);
    return { status: 202, body: { client_id: clientId, clientId, status } };
  },
});
