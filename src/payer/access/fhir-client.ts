import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { FHIR_JSON, type JsonObject, objectOf, textOf } from '../../fhir/json.js';
import { MB } from '../../platform/config.js';
import type { Outbound, OutboundRequest, OutboundResponse } from '../../platform/outbound/client.js';
import { OutboundError } from '../../platform/outbound/policy.js';
import { decodeText } from '../../platform/text.js';
import { scalar, webUrl } from '../../platform/yaml.js';
import { type ClientKey, readPrivateKey, tokenRequest } from './request-token.js';

/** The settings in `payer.yaml` with which the plan authenticates to another server. */
export const CREDENTIALS = {
  client_id: scalar.text.optional(),
  key_file: scalar.text.optional(),
  token_url: webUrl.optional(),
};

export type Credentials = Readonly<{ id: string; key: ClientKey; tokenUrl?: string }>;

export async function readCredentials(
  { client_id, key_file, token_url }: Readonly<Partial<Record<keyof typeof CREDENTIALS, string>>>,
  folder: string,
): Promise<Credentials | undefined> {
  if (!client_id || !key_file) return undefined;
  return {
    id: client_id,
    key: await readPrivateKey(readFileSync(resolve(folder, key_file), 'utf8')),
    tokenUrl: token_url,
  };
}

/** The server answered, with a status other than success. */
export class StatusError extends OutboundError {
  constructor(
    url: string,
    readonly status: number,
  ) {
    super(`${new URL(url).pathname} answered ${status}.`);
  }
}

export type FhirServer = Readonly<{ base: string; client?: Credentials }>;

export type FhirRequest = Omit<OutboundRequest, 'approved'>;

export function jsonIn({ body }: OutboundResponse): JsonObject {
  try {
    return objectOf(JSON.parse(decodeText(body)));
  } catch {
    throw new OutboundError('The endpoint did not answer with JSON.');
  }
}

/** Calls FHIR servers as a SMART backend client. */
export class FhirClient {
  private readonly tokens = new Map<Credentials, { token: Promise<string>; renewAt: number }>();

  constructor(
    private readonly outbound: Outbound,
    private readonly scopes: string,
    private readonly timeoutMs: number,
  ) {}

  async call(server: FhirServer, request: FhirRequest): Promise<JsonObject> {
    return jsonIn(await this.send(server, request));
  }

  /** @throws StatusError unless the answer is a success */
  async send({ base, client }: FhirServer, request: FhirRequest): Promise<OutboundResponse> {
    const token = client && (await this.token(client, base));
    const headers = {
      accept: FHIR_JSON,
      ...(request.body && { 'content-type': FHIR_JSON }),
      ...(token && { authorization: `Bearer ${token}` }),
      ...request.headers,
    };
    try {
      return await this.succeed({ ...request, headers, approved: [base] });
    } catch (error) {
      if (client && error instanceof StatusError && error.status === 401) this.tokens.delete(client);
      throw error;
    }
  }

  private token(client: Credentials, base: string): Promise<string> {
    const held = this.tokens.get(client);
    if (held && held.renewAt > Date.now()) return held.token;
    const fresh = {
      renewAt: Number.POSITIVE_INFINITY,
      token: this.fetchToken(client, base).then(
        ({ token, seconds }) => {
          fresh.renewAt = Date.now() + seconds * 800;
          return token;
        },
        (error: unknown) => {
          this.tokens.delete(client);
          // The caller could take a StatusError for the FHIR call's own status, and treat it as final.
          throw error instanceof StatusError ? new OutboundError(error.message) : error;
        },
      ),
    };
    this.tokens.set(client, fresh);
    return fresh.token;
  }

  private async fetchToken(
    client: Credentials,
    base: string,
  ): Promise<Readonly<{ token: string; seconds: number }>> {
    const approved = [client.tokenUrl ?? new URL(base).origin];
    const discovery = { url: `${base}/.well-known/smart-configuration`, approved };
    const url = client.tokenUrl ?? textOf((await this.json(discovery)).token_endpoint) ?? '';
    const body = String(await tokenRequest(client.id, client.key, url, this.scopes));
    const answer = await this.json({
      url,
      approved,
      method: 'POST',
      headers: { 'content-type': 'application/x-www-form-urlencoded' },
      body,
    });
    const token = textOf(answer.access_token);
    if (!token) throw new OutboundError('The token endpoint gave no access token.');
    return { token, seconds: Number(answer.expires_in) || 60 };
  }

  private async json(request: OutboundRequest): Promise<JsonObject> {
    return jsonIn(await this.succeed(request));
  }

  private async succeed(request: OutboundRequest): Promise<OutboundResponse> {
    const response = await this.outbound.request({
      timeoutMs: this.timeoutMs,
      mostBytes: 20 * MB,
      ...request,
    });
    if (!response.ok) throw new StatusError(request.url, response.status);
    return response;
  }
}
