import { isIP } from 'node:net';
import cors from 'cors';
import type { Request, RequestHandler } from 'express';
import helmet from 'helmet';
import { Refusal } from '../../fhir/outcome.js';
import { isLoopback, unbracketed } from '../../platform/addresses.js';
import type { CommonDeps } from './operation.js';

const EXPOSED = [
  'Location',
  'Content-Location',
  'ETag',
  'Retry-After',
  'WWW-Authenticate',
  'X-DaVinci-Release',
  'X-Request-Id',
  'X-Validation-Faults',
];

/** SMART wants the discovery documents readable from any origin. */
const isDiscovery = ({ path }: Request): boolean =>
  path.endsWith('/fhir/metadata') || path.includes('/.well-known/');

export function securityHeaders({ config }: CommonDeps): RequestHandler[] {
  return [
    helmet({
      contentSecurityPolicy: {
        useDefaults: false,
        directives: { defaultSrc: ["'none'"], frameAncestors: ["'none'"] },
      },
      strictTransportSecurity: { includeSubDomains: false },
      xFrameOptions: { action: 'deny' },
    }),
    (_request, response, next) => {
      response.setHeader('Cache-Control', 'no-store');
      next();
    },
    cors<Request>((request, done) =>
      done(null, {
        origin: isDiscovery(request) ? '*' : request.headers.origin !== undefined && config.CORS_ORIGINS,
        exposedHeaders: EXPOSED,
        maxAge: 600,
      }),
    ),
  ];
}

/**
 * Demo mode trusts whoever reaches it, so other web pages must be kept out: both cross-origin calls, and a
 * page that points its own host name at this machine (DNS rebinding).
 */
export function refuseForeignPages(request: Request, { demo, baseUrl, config }: CommonDeps): void {
  if (!demo) return;
  const { host = '', origin } = request.headers;
  const name = host.replace(/:\d+$/, '').toLowerCase();
  const remote = !isLoopback(config.HOST) && isIP(unbracketed(name));
  if (!isLoopback(name) && !remote && name !== new URL(baseUrl).hostname) {
    throw Refusal.of(403, 'security', 'Demo mode answers only to localhost, or to the host in BASE_URL.');
  }
  const own = [`${request.protocol}://${host}`, new URL(baseUrl).origin, ...config.CORS_ORIGINS];
  if (origin !== undefined && !own.includes(origin) && !isDiscovery(request)) {
    throw Refusal.of(
      403,
      'security',
      'Demo mode refuses requests from other web pages. Add this origin to CORS_ORIGINS to allow it.',
    );
  }
}
