import { randomUUID } from 'node:crypto';
import express, { type Express, type NextFunction, type Request, type Response } from 'express';
import { Refusal } from '../../fhir/outcome.js';
import { RELEASES, type Release, startingWith } from '../../profiles/releases.js';
import type { Services } from '../services.js';
import { FHIR_JSON, parseWith } from './body.js';
import type { Caller, Exchange, Operation, Reply } from './operation.js';
import { sendFailure, sendReply } from './reply.js';

/** Each FHIR base with the release that it speaks. The bare one speaks the caller's. */
export const FHIR_BASES: readonly Readonly<{ prefix: string; release?: Release }>[] = [
  { prefix: '/fhir' },
  ...RELEASES.map((release) => ({ prefix: `/v${release}/fhir`, release })),
];

const ANONYMOUS: Caller = { clientId: 'anonymous', lenient: false };

function identifyCaller(request: Request, { demo }: Services): Caller {
  if (demo && !request.headers.authorization) return { clientId: 'demo', lenient: false };
  throw Refusal.of(401, 'login', 'A valid bearer token is required.').withHeaders({
    'WWW-Authenticate': 'Bearer',
  });
}

function checkFormat(request: Request): void {
  const format = request.query._format;
  const acceptable =
    typeof format === 'string' ? format.includes('json') : /json|\*/i.test(request.headers.accept || '*');
  if (!acceptable) throw Refusal.of(406, 'not-supported', `This server answers in ${FHIR_JSON} only.`);
}

async function perform(
  operation: Operation,
  base: (typeof FHIR_BASES)[number],
  request: Request,
  response: Response,
  services: Services,
): Promise<Reply> {
  response.locals.operation = operation.id;
  const caller = operation.access === 'public' ? ANONYMOUS : identifyCaller(request, services);
  response.locals.client = caller.clientId;
  const fixed = base.release ?? caller.release;
  const release = fixed ?? services.plan.settings.default_release;
  const exchange: Exchange = {
    request,
    caller,
    receivedAt: services.now(),
    releases: fixed ? [fixed] : startingWith(release),
    release,
    fhirBase: services.baseUrl + base.prefix,
  };
  try {
    if (operation.area === 'fhir') checkFormat(request);
    const query = operation.query && parseWith(operation.query, request.query, 'The parameter');
    const body = await operation.input?.read(exchange, services);
    return await operation.handle(
      { ...exchange, body, query, params: request.params as Record<string, string> },
      services,
    );
  } finally {
    if (operation.area === 'fhir') response.setHeader('X-DaVinci-Release', exchange.release);
  }
}

/** Logs the operation and never the URL, whose query can name a patient. */
function logRequests({ log }: Services): express.RequestHandler {
  return (request, response, next) => {
    const started = performance.now();
    const given = request.headers['x-request-id'];
    const requestId = typeof given === 'string' && /^[0-9a-f-]{32,36}$/i.test(given) ? given : randomUUID();
    response.locals.requestId = requestId;
    response.setHeader('X-Request-Id', requestId);
    response.on('close', () => {
      const { operation, client } = response.locals;
      const status = response.writableFinished ? response.statusCode : 'aborted';
      const level = String(operation).startsWith('health') && status === 200 ? 'debug' : 'info';
      log[level](
        {
          requestId,
          method: request.method,
          operation,
          client,
          status,
          ms: Math.round(performance.now() - started),
        },
        'request',
      );
    });
    // Some clients escape the $ of an operation's name.
    if (request.url.includes('/%24')) request.url = request.url.replace('/%24', '/$$');
    next();
  };
}

export function createRouter(services: Services): Express {
  const app = express().disable('x-powered-by').disable('etag').enable('case sensitive routing');
  app.use(logRequests(services));
  const allowed = new Map<string, string[]>();
  for (const operation of services.operations) {
    const inFhir = operation.area === 'fhir';
    for (const base of inFhir ? FHIR_BASES : FHIR_BASES.slice(0, 1)) {
      const path = (inFhir ? base.prefix : '') + operation.path.replace(/\{(\w+)\}/g, ':$1');
      allowed.set(path, [...(allowed.get(path) ?? []), operation.method.toUpperCase()]);
      app[operation.method](path, async (request, response) => {
        sendReply(
          response,
          await perform(operation, base, request, response, services),
          inFhir ? FHIR_JSON : 'application/json',
        );
      });
    }
  }
  for (const [path, methods] of allowed) {
    app.all(path, () => {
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
    throw Refusal.of(
      404,
      'not-found',
      `Nothing is served at this path. ${services.baseUrl}/fhir/metadata lists what is.${hint}`,
    );
  });
  app.use((error: unknown, _request: Request, response: Response, _next: NextFunction) =>
    sendFailure(response, error, services.log),
  );
  return app;
}
