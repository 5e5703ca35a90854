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
import { may } from '../payer/staff/roles.js';
import { isUnavailable } from '../platform/database.js';
import { packagePath } from '../platform/package-root.js';
import type { CaseDeps } from './case/deps.js';
import { CASE_PAGES } from './case/routes.js';
import { MessagePage, STYLES } from './layout.js';
import { CurrentPage, type Page, type PageContext, type PageReply } from './page.js';
import type { OperationsDeps } from './pages/operations.js';
import { OPERATION_PAGES } from './pages/operations.js';
import type { QueueDeps } from './pages/queue.js';
import { QUEUE_PAGE } from './pages/queue.js';
import type { ReportsDeps } from './pages/reports.js';
import { REPORT_PAGES } from './pages/reports.js';
import type { SignInDeps } from './sign-in.js';
import { requireCsrf, SignIn } from './sign-in.js';

export type ConsoleDeps = QueueDeps &
  CaseDeps &
  OperationsDeps &
  ReportsDeps &
  Readonly<{ bodies: BodyReader; limiter: RateLimiterMemory }> &
  SignInDeps;

export const PAGES: readonly Page<ConsoleDeps>[] = [
  QUEUE_PAGE,
  ...CASE_PAGES,
  ...OPERATION_PAGES,
  ...REPORT_PAGES,
];

/** The pages have no scripts at all. */
const POLICY =
  "default-src 'none'; style-src 'self'; img-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'";

const TITLES: Readonly<Record<number, string>> = {
  401: 'Please sign in',
  403: 'Not allowed',
  404: 'Not found',
  503: 'Not available',
};

/** What a handler learns of its visitor on the way, which even a refusal is then shown with. */
type Arrival = { request: Request; trail: AuditTrail; context: PageContext; query: URLSearchParams };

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
    // With no referrer at all, a browser sends a form's Origin as null.
    sendReply(
      response,
      {
        ...reply,
        body,
        headers: { 'Content-Security-Policy': POLICY, 'Referrer-Policy': 'same-origin', ...reply.headers },
      },
      'text/html',
    );
  }

  /** No page is sent before its audit record is written. */
  const serve =
    (id: string, handle: (arrival: Arrival) => Promise<PageReply>): RequestHandler =>
    async (request, response) => {
      const { requestId } = response.locals;
      const [now, { name: payer, time_zone: timeZone }] = [deps.now(), deps.plan.settings];
      const trail = new AuditTrail(deps.db, {
        at: now,
        requestId,
        operation: `console.${id}`,
        action: request.method === 'POST' ? 'E' : 'R',
        address: request.ip,
      });
      const context = { root: signIn.root, isOpen: signIn.isOpen, payer, timeZone, now, csrf: '' };
      const arrival: Arrival = {
        request,
        trail,
        context,
        query: new URLSearchParams(request.url.split(/\?(.*)/s)[1]),
      };
      response.locals.operation = trail.event.operation;
      let shown: PageReply;
      try {
        refuseForeignPages(request, deps);
        requireTls(request, deps);
        if (!deps.demo)
          await deps.limiter.consume(`console ${request.ip}`).catch(() => {
            throw Refusal.of(429, 'throttled', 'Too many requests. Try again in a minute.');
          });
        shown = await handle(arrival);
        if (trail.clientId) await trail.close(shown.status ?? 200);
      } catch (error) {
        const { status, outcome } = toRefusal(error, requestId, deps.log);
        if (!isUnavailable(error) && status !== 429) await trail.close(status).catch(() => undefined);
        shown = {
          status,
          view: (
            <MessagePage
              title={TITLES[status] ?? 'That did not work'}
              text={outcome.issue.map(({ diagnostics }) => diagnostics).join(' ')}
            />
          ),
        };
      }
      await send(response, shown, arrival.context);
    };

  async function admit(
    arrival: Arrival,
    { needs, handle }: Pick<Page<ConsoleDeps>, 'needs' | 'handle'>,
  ): Promise<PageReply> {
    const { request, trail, query } = arrival;
    const isPost = request.method === 'POST';
    const session = await signIn.sessionOf(request);
    if (!session && !isPost) return signIn.signIn(request.path);
    if (!session) throw Refusal.of(401, 'login', 'Your session has ended, so nothing was changed.');
    const { staff, csrf } = session;
    trail.clientId = `staff ${staff.id}`;
    arrival.context = { ...arrival.context, staff, csrf };
    const form = isPost ? new URLSearchParams(String(await deps.bodies.bytes(request, 'small'))) : query;
    if (isPost) requireCsrf(session, form.get('csrf'));
    if (!may(staff, needs)) throw Refusal.forbidden('Your role does not allow this.');
    return handle(
      {
        request,
        staff,
        context: arrival.context,
        trail,
        form,
        params: request.params as Record<string, string>,
      },
      deps,
    );
  }

  for (const [path, type] of [
    [STYLES, 'text/css; charset=utf-8'],
    ['icon.svg', 'image/svg+xml'],
  ] as const) {
    const body = readFileSync(packagePath(`assets/${path}`));
    const ETag = `"${createHash('sha256').update(body).digest('base64url')}"`;
    router.get(`/${path}`, (request, response) =>
      sendReply(
        response,
        {
          headers: { 'Content-Type': type, 'Cache-Control': 'no-cache', ETag },
          ...(request.headers['if-none-match'] === ETag ? { status: 304 } : { body }),
        },
        type,
      ),
    );
  }
  for (const page of PAGES)
    router[page.method](
      page.path,
      serve(page.id, (arrival) => admit(arrival, page)),
    );
  router.get(
    '/callback',
    serve('signIn', ({ request, query, trail }) => signIn.callback(request, query, trail)),
  );
  router.post(
    '/sign-out',
    serve('signOut', (arrival) =>
      admit(arrival, { needs: 'read', handle: ({ request, trail }) => signIn.signOut(request, trail) }),
    ),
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
    serve('unknown', (arrival) =>
      admit(arrival, {
        needs: 'read',
        handle: () => Promise.reject(Refusal.notFound('There is no such page.')),
      }),
    ),
  );
  return router;
}
