import { type JsonObject, objectOf, textOf } from '../../../fhir/json.js';
import { tokenRequest } from '../../../payer/access/request-token.js';
import type { PasSystem } from '../../../payer/um/systems.js';
import { MB } from '../../../platform/config.js';
import { Hopeless } from '../../../platform/jobs/worker.js';
import type { Outbound, OutboundRequest } from '../../../platform/outbound/client.js';
import { OutboundError } from '../../../platform/outbound/policy.js';
import { FHIR_JSON } from '../../http/body.js';

/** PAS gives a server 15 seconds (spec-7). */
const TIMEOUT_MS = 20_000;
const SCOPES = 'system/Claim.cs system/ClaimResponse.rs';

/** Calls another PAS server as a SMART backend client. */
export class RemotePas {
  private readonly tokens = new Map<PasSystem, Readonly<{ token: string; renewAt: number }>>();

  constructor(private readonly outbound: Outbound) {}

  async call(
    system: PasSystem,
    release: string,
    operation: 'submit' | 'inquire',
    bundle: object,
  ): Promise<JsonObject> {
    const base = system.url.replace('{release}', release);
    const token = await this.token(system, base);
    const headers = {
      'content-type': FHIR_JSON,
      accept: FHIR_JSON,
      ...(token && { authorization: `Bearer ${token}` }),
    };
    return this.json(
      system,
      {
        url: `${base}/Claim/$${operation}`,
        approved: [base],
        method: 'POST',
        headers,
        body: JSON.stringify(bundle),
      },
      [400, 413, 422],
    );
  }

  private async token(system: PasSystem, base: string): Promise<string | undefined> {
    const { client } = system;
    const held = this.tokens.get(system);
    if (!client || (held && held.renewAt > Date.now())) return held?.token;
    const approved = [client.tokenUrl ?? new URL(base).origin];
    const url =
      client.tokenUrl ??
      textOf(
        (await this.json(system, { url: `${base}/.well-known/smart-configuration`, approved }))
          .token_endpoint,
      ) ??
      '';
    const body = String(await tokenRequest(client.id, client.key, url, SCOPES));
    const answer = await this.json(system, {
      url,
      approved,
      method: 'POST',
      headers: { 'content-type': 'application/x-www-form-urlencoded' },
      body,
    });
    const token = textOf(answer.access_token);
    if (!token) throw new OutboundError('The token endpoint gave no access token.');
    this.tokens.set(system, { token, renewAt: Date.now() + (Number(answer.expires_in) || 60) * 800 });
    return token;
  }

  /** @param final the statuses which mean that the same request can never succeed */
  private async json(
    system: PasSystem,
    request: OutboundRequest,
    final: readonly number[] = [],
  ): Promise<JsonObject> {
    const { ok, status, body } = await this.outbound.request({
      ...request,
      timeoutMs: TIMEOUT_MS,
      mostBytes: 20 * MB,
    });
    if (status === 401) this.tokens.delete(system);
    if (!ok)
      throw new (final.includes(status) ? Hopeless : OutboundError)(
        `${new URL(request.url).pathname} answered ${status}.`,
      );
    try {
      return objectOf(JSON.parse(body.toString()));
    } catch {
      throw new OutboundError('The endpoint did not answer with JSON.');
    }
  }
}
