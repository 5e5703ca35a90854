// Managing clients. SMART has no scope for that, so these use Organization: a client stands for an organization.

import { z } from 'zod';
import { orNotFound, Refusal } from '../../fhir/outcome.js';
import {
  CLIENT_DETAILS,
  CLIENT_FIELDS,
  type Client,
  type ClientDetails,
  urlsOf,
} from '../../payer/access/client.js';
import type { Clients } from '../../payer/access/clients.js';
import { forgetGuesses } from '../../payer/sharing/guesses.js';
import type { Database } from '../../platform/database.js';
import type { Outbound } from '../../platform/outbound/client.js';
import { jsonInput, parseWith } from '../http/body.js';
import { type CommonDeps, defineOperation, type Operation } from '../http/operation.js';

type Deps = CommonDeps & Readonly<{ clients: Clients; db: Database; outbound: Outbound }>;

const NOT_FOUND = 'No client has this id.';

/** A URL that could never be called is refused now, and not when it is first needed. */
export function checkUrls(details: ClientDetails, outbound: Outbound): ClientDetails {
  for (const [path, url] of urlsOf(details)) {
    const fault = outbound.fault(url, 'any');
    if (fault) throw Refusal.invalid(`The body ${path}: this URL cannot be called: ${fault}.`, path);
  }
  return details;
}

async function existing(clientId: string | undefined, { clients }: Deps): Promise<Client> {
  return orNotFound(await clients.find(clientId ?? ''), NOT_FOUND);
}

const add: Operation<Deps> = defineOperation({
  id: 'admin.addClient',
  summary: 'Register a client',
  route: 'POST /admin/clients',
  access: { roles: ['admin'], scopes: ['system/Organization.c'] },
  input: jsonInput(CLIENT_DETAILS),
  responses: { 201: 'The client, with its `clientId`.' },
  async handle({ body, trail }, { clients, outbound, baseUrl }) {
    const client = await clients.add(checkUrls(body, outbound), 'active', trail);
    return {
      status: 201,
      headers: { Location: `${baseUrl}/admin/clients/${client.clientId}` },
      body: client,
    };
  },
});

const list: Operation<Deps> = defineOperation({
  id: 'admin.listClients',
  summary: 'List clients',
  route: 'GET /admin/clients',
  access: { roles: ['admin'], scopes: ['system/Organization.s'] },
  query: z.strictObject({ status: z.enum(['pending', 'active', 'disabled']).optional() }),
  responses: { 200: '`{items}`' },
  handle: async ({ query }, { clients }) => ({ body: { items: await clients.list(query.status) } }),
});

const read: Operation<Deps> = defineOperation({
  id: 'admin.readClient',
  summary: 'One client',
  route: 'GET /admin/clients/{clientId}',
  access: { roles: ['admin'], scopes: ['system/Organization.r'] },
  responses: { 200: 'The client.', 404: NOT_FOUND },
  handle: async ({ params }, deps) => ({ body: await existing(params.clientId, deps) }),
});

const change: Operation<Deps> = defineOperation({
  id: 'admin.changeClient',
  summary: 'Change some fields of a client. Null clears a field.',
  route: 'PATCH /admin/clients/{clientId}',
  access: { roles: ['admin'], scopes: ['system/Organization.u'] },
  input: jsonInput(
    z.strictObject(
      Object.fromEntries(Object.entries(CLIENT_FIELDS).map(([name, field]) => [name, field.nullish()])),
    ),
  ),
  responses: { 200: 'The client.', 404: NOT_FOUND },
  async handle({ params, body, trail }, deps) {
    const { clientId, status, disabledAt, ...details } = await existing(params.clientId, deps);
    const merged = Object.fromEntries(
      Object.entries({ ...details, ...body }).filter(([, value]) => value !== null),
    );
    const checked = checkUrls(parseWith(CLIENT_DETAILS, merged, 'The body'), deps.outbound);
    const client = { clientId, status, disabledAt, ...checked };
    await deps.clients.change(client, trail);
    return { body: client };
  },
});

function setStatus(verb: string, status: Client['status'], summary: string): Operation<Deps> {
  return defineOperation({
    id: `admin.${verb}Client`,
    summary,
    route: `POST /admin/clients/{clientId}/${verb}`,
    access: { roles: ['admin'], scopes: ['system/Organization.u'] },
    responses: { 200: 'The client.', 404: NOT_FOUND },
    async handle({ params, trail }, deps) {
      const client = await existing(params.clientId, deps);
      await deps.clients.setStatus(client.clientId, status, trail);
      return { body: { ...client, status } };
    },
  });
}

const liftHolds: Operation<Deps> = defineOperation({
  id: 'admin.forgetGuesses',
  summary: "Forget a client's failures to identify members, which lifts any hold on its patients",
  route: 'DELETE /admin/clients/{clientId}/guesses',
  access: { roles: ['admin'], scopes: ['system/Organization.u'] },
  responses: { 204: 'They are forgotten.', 404: NOT_FOUND },
  async handle({ params, trail }, deps) {
    const { clientId } = await existing(params.clientId, deps);
    trail.note({ entity: `Client/${clientId}` });
    await trail.commit([forgetGuesses(deps.db, clientId)]);
    return { status: 204 };
  },
});

export const CLIENT_OPERATIONS: readonly Operation<Deps>[] = [
  add,
  list,
  read,
  change,
  liftHolds,
  setStatus('approve', 'active', 'Approve an application, or let a disabled client in again'),
  setStatus('disable', 'disabled', 'Shut a client out, or turn down its application'),
];
