// The HTTP layer that every operation shares: routing, access checks, limits, reading bodies, auditing and replies.
// A request goes from here to receive-request.ts and then run-operation.ts. operation.ts says how to declare one.

import { randomUUID } from 'node:crypto';
import express, { type Express, type NextFunction, type Request, type Response } from 'express';
import { FHIR_JSON } from '../../fhir/json.js';
import { Refusal } from '../../fhir/outcome.js';
import type { Monitor } from '../../payer/monitor.js';
import { MB } from '../../platform/config.js';
import { AccessCheck, type AccessDeps } from './access-check.js';
import { securityHeaders } from './browser-guards.js';
import { type ClientShare, holdAnswer } from './fair-share.js';
import type { Operation, ServedOperation } from './operation.js';
import { asPosted, isSearch, POSTED_SEARCH } from './posted-search.js';
import { basesOf, type ReceiveDeps, receiveRequest } from './receive-request.js';
import { bodyOf, sendFailure, sendReply, sendStream } from './reply.js';
import { workOn } from './request-end.js';

type Deps = AccessDeps & ReceiveDeps & Readonly<{ monitor: Monitor; unsent: ClientShare }>;

/** Logs the operation and never the URL, whose query can name a patient. */
function logRequests({ log, monitor }: Deps): express.RequestHandler {
  return (request, response, next) => {
    const started = performance.now();
    const given = request.headers['x-request-id'];
    const isChosen = typeof given === 'string' && /^[0-9a-f-]{32,36}$/i.test(given);
    const requestId = isChosen ? given : randomUUID();
    // A caller could choose the id of someone else's call.
    const callId = isChosen ? randomUUID() : undefined;
    Object.assign(response.locals, { requestId, callId });
    response.setHeader('X-Request-Id', requestId);
    response.on('close', () => {
      const { operation, client } = response.locals;
      const status = response.writableFinished ? response.statusCode : 'aborted';
      const ms = performance.now() - started;
      monitor.answered(operation ?? 'none', status, ms);
      const level = String(operation).startsWith('health') && status === 200 ? 'debug' : 'info';
      const { method } = request;
      log[level]({ requestId, callId, method, operation, client, status, ms: Math.round(ms) }, 'request');
    });
    // Some clients escape the $ of an operation's name.
    if (request.url.includes('/%24')) request.url = request.url.replace('/%24', '/$$');
    next();
  };
}

/** The most of a streamed answer that is in memory at once. */
const STREAM_BYTES = 2 * MB;

type Endpoint = Readonly<{ method: Operation['method']; template: string; operation: ServedOperation }>;

function endpointsOf(operation: ServedOperation, all: readonly ServedOperation[]): Endpoint[] {
  const own = { method: operation.method, template: operation.path, operation };
  return isSearch(operation)
    ? [own, { method: 'post', template: operation.path + POSTED_SEARCH, operation: asPosted(operation, all) }]
    : [own];
}

/** @param pages the console, which is served under /console */
export function createRouter(deps: Deps, pages: express.RequestHandler): Express {
  const app = express().disable('x-powered-by').disable('etag').enable('case sensitive routing');
  app.set('trust proxy', [...deps.config.TRUST_PROXY]);
  app.use(logRequests(deps), ...securityHeaders(deps));
  app.use('/console', pages);
  const accessCheck = new AccessCheck(deps);
  // The name of an operation is never the id of a record.
  app.param('id', (_request, _response, next, id: string) => next(id.startsWith('$') ? 'route' : undefined));
  // Express tries its routes one by one, so a POST to a fixed path is looked up in a map instead.
  const fixedPosts = new Map<string, express.RequestHandler>();
  app.use((request, response, next) => {
    const handler = request.method === 'POST' && fixedPosts.get(request.path.replace(/\/$/, ''));
    return handler ? handler(request, response, next) : next();
  });
  const allowed = new Map<string, string[]>();
  const endpoints = deps.operations.flatMap((operation) => endpointsOf(operation, deps.operations));
  for (const { method, template, operation } of endpoints) {
    const inFhir = operation.area === 'fhir';
    for (const base of basesOf(operation)) {
      const path = base.prefix + template.replace(/\{(\w+)\}/g, ':$1');
      allowed.set(path, [...new Set([...(allowed.get(path) ?? []), method.toUpperCase()])]);
      const handler: express.RequestHandler = async (request, response, next) => {
        if (operation.takes?.(request) === false) return next('route');
        const reply = await workOn(request, () =>
          receiveRequest({ operation, base, accessCheck, deps }, request, response),
        );
        if (reply.takeOver) return reply.takeOver();
        const body = bodyOf(reply);
        holdAnswer(request, reply.stream ? STREAM_BYTES : (body?.length ?? 0), deps.unsent);
        if (reply.stream) await sendStream(response, reply, reply.stream);
        else sendReply(response, { ...reply, body }, inFhir ? FHIR_JSON : 'application/json');
      };
      if (operation.method === 'post' && !operation.takes && !path.includes(':'))
        fixedPosts.set(path, handler);
      else app[method](path, handler);
    }
  }
  for (const [path, methods] of allowed) {
    app.route(path).all(() => {
      throw Refusal.of(405, 'not-supported', `This path takes ${methods.join(' or ')}.`).withHeaders({
        Allow: methods.join(', '),
      });
    });
  }
  app.use((request) => {
    const hint =
      request.path.endsWith('/Claim/') || request.path.endsWith('/Claim')
        ? " If a shell removed $submit from the URL, put the URL in 'single quotes'."
        : '';
    throw Refusal.notFound(
      `Nothing is served at this path. ${deps.baseUrl}/fhir/metadata lists what is.${hint}`,
    );
  });
  app.use((error: unknown, _request: Request, response: Response, _next: NextFunction) =>
    sendFailure(response, error, deps.log),
  );
  return app;
}
