import type { Request } from 'express';
import { type RateLimiterMemory, RateLimiterRes } from 'rate-limiter-flexible';
import { Refusal } from '../../fhir/outcome.js';
import type { AuditTrail } from '../../payer/access/audit.js';
import { type Caller, callerFor, DEMO_CALLER, NOBODY } from '../../payer/access/caller.js';
import type { HookTokens } from '../../payer/access/hook-tokens.js';
import type { Tokens } from '../../payer/access/tokens.js';
import { BadJwt } from '../../payer/access/verify-jwt.js';
import { isLoopback } from '../../platform/addresses.js';
import { OutboundError } from '../../platform/outbound/policy.js';
import type { ClientShare } from './fair-share.js';
import type { Access, CommonDeps } from './operation.js';
import { unavailable } from './reply.js';

export type AccessDeps = CommonDeps &
  Readonly<{ connections: ClientShare; hookTokens: HookTokens; limiter: RateLimiterMemory; tokens: Tokens }>;

/** A rate-limit refusal. Only the first in a row is audited, or a flood of requests would become a flood of writes. */
export class Throttled extends Refusal {
  constructor(
    seconds: number,
    readonly first: boolean,
    cause = 'Too many requests.',
  ) {
    super(429, Refusal.of(429, 'throttled', `${cause} Try again in ${seconds} s.`).outcome, {
      'Retry-After': String(seconds),
    });
  }
}

export function requireTls(request: Request, { demo }: CommonDeps): void {
  if (demo || request.secure) return;
  if (request.headers['x-forwarded-proto'] === undefined && isLoopback(request.socket.remoteAddress ?? ''))
    return;
  throw Refusal.of(
    403,
    'security',
    'This server takes requests over HTTPS only. A proxy must be in TRUST_PROXY and send X-Forwarded-Proto.',
  );
}

export function requireAccess(caller: Caller, access: Exclude<Access, string>): void {
  if (!access.roles.some((role) => caller.roles.includes(role)))
    throw Refusal.forbidden(`This needs a client with the role ${access.roles.join(' or ')}.`);
  if (!access.scopes.some(caller.allows)) {
    const challenge = `Bearer error="insufficient_scope", scope="${access.scopes[0]}"`;
    throw Refusal.forbidden(`This needs the scope ${access.scopes.join(' or ')}.`).withHeaders({
      'WWW-Authenticate': challenge,
    });
  }
}

/** Decides who a request is from, and whether it may go on, before its body is read. */
export class AccessCheck {
  constructor(private readonly deps: AccessDeps) {}

  /** @param hookUrl for a CDS service, the audience of the JWT that an EHR may send in place of an access token */
  async admit(
    request: Request,
    access: Exclude<Access, 'public'>,
    trail: AuditTrail,
    hookUrl?: string,
  ): Promise<Caller> {
    let caller: Caller;
    try {
      requireTls(request, this.deps);
      caller = access === 'anonymous' ? NOBODY : await this.identify(request, trail, hookUrl);
    } catch (error) {
      // Failures have their own counter, or one caller's bad tokens would shut the token endpoint to all who
      // share its address.
      await this.count(`refused ${request.ip}`);
      throw error;
    }
    await this.count(caller === NOBODY ? `address ${request.ip}` : `client ${caller.clientId}`);
    const { connections } = this.deps;
    if (caller !== DEMO_CALLER && !connections.hold(caller.clientId || `address ${request.ip}`, request))
      throw new Throttled(1, false, `This client has ${connections.most} requests under way.`);
    if (access !== 'anonymous') requireAccess(caller, access);
    return caller;
  }

  private async identify(request: Request, trail: AuditTrail, hookUrl: string | undefined): Promise<Caller> {
    const { authorization } = request.headers;
    if (authorization === undefined && this.deps.demo) {
      trail.clientId = DEMO_CALLER.clientId;
      return DEMO_CALLER;
    }
    const token = /^Bearer +(\S+)$/i.exec(authorization ?? '')?.[1];
    if (!token)
      throw Refusal.of(401, 'login', 'A bearer token is required.').withHeaders({
        'WWW-Authenticate': 'Bearer',
      });
    try {
      const ehr = hookUrl && (await this.deps.hookTokens.verify(token, hookUrl, trail));
      if (ehr) return callerFor(ehr, ehr.scopes);
      const { client, scopes, exp } = await this.deps.tokens.read(token);
      trail.clientId = client.clientId;
      if (client.status !== 'active') throw new BadJwt('Its client is disabled.');
      return callerFor(client, scopes, exp * 1000);
    } catch (error) {
      if (error instanceof OutboundError)
        throw unavailable(`The identity provider's keys could not be fetched. ${error.message}`);
      if (!(error instanceof BadJwt)) throw error;
      throw Refusal.of(401, 'login', `The token is refused. ${error.message}`).withHeaders({
        'WWW-Authenticate': 'Bearer error="invalid_token"',
      });
    }
  }

  private async count(key: string): Promise<void> {
    if (this.deps.demo) return;
    try {
      await this.deps.limiter.consume(key);
    } catch (result) {
      if (!(result instanceof RateLimiterRes)) throw result;
      throw new Throttled(
        Math.max(1, Math.ceil(result.msBeforeNext / 1000)),
        result.consumedPoints === this.deps.limiter.points + 1,
      );
    }
  }
}
