import { randomBytes, timingSafeEqual } from 'node:crypto';
import { parse, serialize } from 'cookie';
import type { Request } from 'express';
import { z } from 'zod';
import type { CommonDeps } from '../api/http/operation.js';
import { objectOf, textOf } from '../fhir/json.js';
import { Refusal } from '../fhir/outcome.js';
import type { AuditTrail } from '../payer/access/audit.js';
import { STAFF_ROLES } from '../payer/staff/roles.js';
import type { StaffSession, StaffSessions } from '../payer/staff/sessions.js';
import { messageOf } from '../platform/errors.js';
import type { Outbound } from '../platform/outbound/client.js';
import { OutboundError } from '../platform/outbound/policy.js';
import { IdentityProvider } from './identity-provider.js';
import { type PageReply, seeOther } from './page.js';

export type SignInDeps = CommonDeps & Readonly<{ outbound: Outbound; staffSessions: StaffSessions }>;

const [SESSION, CHALLENGE] = ['payer-facade-session', 'payer-facade-sign-in'];
const CHALLENGE_SECONDS = 600;

const PENDING = z.object({
  state: z.string(),
  nonce: z.string(),
  verifier: z.string(),
  back: z
    .string()
    .regex(/^(\/cases\/\w+|\/operations|\/reports)?$/)
    .catch(''),
});

export function requireCsrf({ csrf }: StaffSession, given: string | null): void {
  const [ours, theirs] = [Buffer.from(csrf), Buffer.from(given ?? '')];
  if (ours.length !== theirs.length || !timingSafeEqual(ours, theirs))
    throw Refusal.of(
      403,
      'security',
      'This form is from another session or another site, so nothing was changed. Open the page again.',
    );
}

/** What an operator must mend, in words that hold nothing of a person. */
function causeOf(error: unknown): string | undefined {
  if (error instanceof OutboundError) return error.message;
  const [, claim] = /^JWT "(\w+)".* claim missing/.exec(messageOf(objectOf(error).cause)) ?? [];
  if (claim) return `the identity provider's ID token lacks the claim ${claim}`;
  // An OAuth error's code, such as invalid_client.
  return textOf(objectOf(error).error)?.slice(0, 40);
}

/** Lets staff in and out. */
export class SignIn {
  /** Demo mode lets anyone in, unless it is given an identity provider to try. */
  readonly isOpen: boolean;
  readonly root: string;
  private readonly provider: IdentityProvider;
  private readonly anyone: StaffSession = {
    staff: { id: 'demo', name: 'Demo reviewer', roles: STAFF_ROLES },
    csrf: randomBytes(16).toString('hex'),
  };

  constructor(private readonly deps: SignInDeps) {
    this.isOpen = deps.demo && !deps.config.CONSOLE_ISSUER;
    this.root = new URL(`${deps.baseUrl}/console`).pathname;
    this.provider = new IdentityProvider(deps);
  }

  async sessionOf(request: Request): Promise<StaffSession | undefined> {
    if (this.isOpen) return this.anyone;
    if (!this.deps.config.CONSOLE_ISSUER)
      throw Refusal.of(
        503,
        'not-supported',
        'Sign-in is not set up. An administrator must set CONSOLE_ISSUER and CONSOLE_CLIENT_ID.',
      );
    const token = this.read(request, SESSION);
    return token ? this.deps.staffSessions.resume(token, this.deps.now()) : undefined;
  }

  /** @param back the page to come back to */
  async signIn(back: string): Promise<PageReply> {
    const { url, challenge } = await this.provider
      .challenge()
      .catch(this.failure(503, 'The identity provider cannot be reached. Try again in a moment.'));
    const pending = JSON.stringify({ ...challenge, back: back.slice(0, 100) });
    return seeOther(url, { 'Set-Cookie': this.cookie(CHALLENGE, pending, CHALLENGE_SECONDS) });
  }

  async callback(request: Request, query: URLSearchParams, trail: AuditTrail): Promise<PageReply> {
    const identify = async () => {
      const pending = PENDING.parse(JSON.parse(this.read(request, CHALLENGE) ?? ''));
      return { staff: await this.provider.identify(query, pending), back: pending.back };
    };
    const { staff, back } = await identify().catch(this.failure(401, 'Signing in failed, or took too long.'));
    trail.clientId = `staff ${staff.id}`;
    if (staff.roles.length === 0) {
      await this.deps.staffSessions.endAll(staff.id, trail, staff.roles);
      throw Refusal.forbidden('Your account has no role in this console. Ask an administrator for one.');
    }
    const token = await this.deps.staffSessions.begin(staff, this.deps.now(), trail);
    return seeOther(this.root + back, { 'Set-Cookie': this.cookie(SESSION, token) });
  }

  async signOut(request: Request, trail: AuditTrail): Promise<PageReply> {
    await this.deps.staffSessions.end(this.read(request, SESSION) ?? '', trail);
    const headers = { 'Set-Cookie': this.cookie(SESSION, '', 0), 'Clear-Site-Data': '"cache"' };
    return seeOther(`${this.root}/signed-out`, headers);
  }

  private read({ headers }: Request, name: string): string | undefined {
    return parse(headers.cookie ?? '')[name];
  }

  private cookie(name: string, value: string, maxAge?: number): string {
    return serialize(name, value, {
      path: this.root,
      httpOnly: true,
      sameSite: 'lax',
      secure: this.deps.baseUrl.startsWith('https'),
      maxAge,
    });
  }

  private failure(status: number, text: string) {
    return (err: unknown): never => {
      this.deps.log.warn({ err, cause: causeOf(err) }, 'signing in to the console failed');
      throw Refusal.of(status, 'login', text);
    };
  }
}
