// The web console for the plan's staff, rendered on the server. This file signs in, checks and audits each request.

import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import express, { type Request, type RequestHandler, type Response } from 'express';
import { render } from 'preact-render-to-string';
import type { RateLimiterMemory } from 'rate-limiter-flexible';
import { requireTls } from '../api/http/access-check.js';
import type { BodyReader } from '../api/http/body-reader.js';
import { refuseForeignPages } from '../api/http/browser-guards.js';
import { sendReply, sendStream, toRefusal } from '../api/http/reply.js';
import { Refusal } from '../fhir/outcome.js';
import { AuditTrail } from '../payer/access/audit.js';
import { may, type StaffAction } from '../payer/staff/roles.js';
import { isUnavailable } from '../platform/database.js';
import { packagePath } from '../platform/package-root.js';
import type { CaseDeps } from './case/deps.js';
import { CASE_PAGES } from './case/routes.js';
import { MessagePage, STYLES } from './layout.js';
import { CurrentPage, type Page, type PageContext, type PageReply } from './page.js';
import { ENROLLMENT_PAGES } from './pages/enrollment.js';
import { OPERATION_PAGES, type OperationsDeps } from './pages/operations.js';
import { QUEUE_PAGE, type QueueDeps } from './pages/queue.js';
import { REPORT_PAGES, type ReportsDeps } from './pages/reports.js';
import { POLICY_PAGES, type PolicyDeps } from './policies/pages.js';
import { requireCsrf, SignIn, type SignInDeps } from './sign-in.js';

export type ConsoleDeps = QueueDeps &
  CaseDeps &
  OperationsDeps &
  ReportsDeps &
  PolicyDeps &
  Readonly<{ bodies: BodyReader; limiter: RateLimiterMemory }> &
  SignInDeps;

export const PAGES: readonly Page<ConsoleDeps>[] = [
  QUEUE_PAGE,
  ...CASE_PAGES,
  ...POLICY_PAGES,
  ...ENROLLMENT_PAGES,
  ...OPERATION_PAGES,
  ...REPORT_PAGES,
];

/** The pages have no scripts at all. */
const POLICY =
  "default-src 'none'; style-src 'self'; img-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'";

// With no referrer at all, a browser would send a form's Origin as null.
const PAGE_HEADERS = { 'Content-Security-Policy': POLICY, 'Referrer-Policy': 'same-origin' };

const TITLES: Readonly<Record<number, string>> = {
  401: 'Please sign in',
  403: 'Not allowed',
  404: 'Not found',
  503: 'Not available',
};

/** A request in progress. `context` gains the staff member once known, so that a refusal's page shows them too. */
type Incoming = { request: Request; trail: AuditTrail; context: PageContext; query: URLSearchParams };

export function consoleRouter(deps: ConsoleDeps): RequestHandler {
  const router = express.Router({ caseSensitive: true });
  const signIn = new SignIn(deps);

  function send(
    response: Response,
    { view, ...reply }: PageReply,
    context: PageContext,
  ): Promise<void> | void {
    if (reply.stream) return sendStream(response, reply, reply.stream);
    const body = view
      ? `<!doctype html>${render(<CurrentPage.Provider value={context}>{view}</CurrentPage.Provider>)}`
      : reply.body;
    sendReply(response, { ...reply, body, headers: { ...PAGE_HEADERS, ...reply.headers } }, 'text/html');
  }

  /** No page is sent before its audit record is written. */
  const serve =
    (id: string, handle: (incoming: Incoming) => Promise<PageReply>): RequestHandler =>
    async (request, response) => {
      const { requestId, callId } = response.locals;
      const [now, { name: payer, time_zone: timeZone }] = [deps.now(), deps.plan.settings];
      const trail = new AuditTrail(deps.db, {
        at: now,
        requestId,
        callId,
        operation: `console.${id}`,
        action: request.method === 'POST' ? 'E' : 'R',
        address: request.ip,
      });
      const context = { root: signIn.root, isOpen: signIn.isOpen, payer, timeZone, now, csrf: '' };
      const query = new URLSearchParams(request.url.split(/\?(.*)/s)[1]);
      const incoming: Incoming = { request, trail, context, query };
      response.locals.operation = trail.event.operation;
      let shown: PageReply;
      try {
        refuseForeignPages(request, deps);
        requireTls(request, deps);
        if (!deps.demo)
          await deps.limiter.consume(`console ${request.ip}`).catch(() => {
            throw Refusal.of(429, 'throttled', 'Too many requests. Try again in a minute.');
          });
        shown = await handle(incoming);
        if (trail.clientId) await trail.close(shown.status ?? 200);
      } catch (error) {
        const { status, outcome } = toRefusal(error, requestId, deps.log);
        if (!isUnavailable(error) && status !== 429) await trail.close(status).catch(() => undefined);
        const text = outcome.issue.map(({ diagnostics }) => diagnostics).join(' ');
        shown = { status, view: <MessagePage title={TITLES[status] ?? 'That did not work'} text={text} /> };
      }
      await send(response, shown, incoming.context);
    };

  /** Checks the session, the CSRF token of a POST and the role before `handle` runs. */
  const serveToStaff = (
    id: string,
    needs: StaffAction,
    handle: Page<ConsoleDeps>['handle'],
  ): RequestHandler =>
    serve(id, async (incoming) => {
      const { request, trail, query } = incoming;
      const isPost = request.method === 'POST';
      const session = await signIn.sessionOf(request);
      if (!session && !isPost) return signIn.signIn(request.path);
      if (!session) throw Refusal.of(401, 'login', 'Your session has ended, so nothing was changed.');
      const { staff, csrf } = session;
      trail.clientId = `staff ${staff.id}`;
      incoming.context = { ...incoming.context, staff, csrf };
      const form = isPost ? new URLSearchParams(String(await deps.bodies.bytes(request, 'small'))) : query;
      if (isPost) requireCsrf(session, form.get('csrf'));
      if (!may(staff, needs)) throw Refusal.forbidden('Your role does not allow this.');
      const params = request.params as Record<string, string>;
      return handle({ request, staff, context: incoming.context, trail, form, params }, deps);
    });

  for (const [path, type] of [
    [STYLES, 'text/css; charset=utf-8'],
    ['icon.svg', 'image/svg+xml'],
  ] as const) {
    const body = readFileSync(packagePath(`assets/${path}`));
    const ETag = `"${createHash('sha256').update(body).digest('base64url')}"`;
    const headers = { 'Content-Type': type, 'Cache-Control': 'no-cache', ETag };
    router.get(`/${path}`, (request, response) => {
      const isCached = request.headers['if-none-match'] === ETag;
      sendReply(response, isCached ? { headers, status: 304 } : { headers, body }, type);
    });
  }
  for (const page of PAGES) router[page.method](page.path, serveToStaff(page.id, page.needs, page.handle));
  router.get(
    '/callback',
    serve('signIn', ({ request, query, trail }) => signIn.callback(request, query, trail)),
  );
  router.post(
    '/sign-out',
    serveToStaff('signOut', 'read', ({ request, trail }) => signIn.signOut(request, trail)),
  );
  router.get(
    '/signed-out',
    serve('signedOut', async () => ({
      view: (
        <MessagePage
          title="Signed out"
          text="On a shared computer, sign out of your organization’s account too."
        />
      ),
    })),
  );
  router.use(
    serveToStaff('unknown', 'read', () => Promise.reject(Refusal.notFound('There is no such page.'))),
  );
  return router;
}
