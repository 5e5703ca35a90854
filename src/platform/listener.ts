import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import {
  createServer,
  type IncomingMessage,
  type RequestListener,
  type Server,
  type ServerResponse,
} from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { type AddressInfo, isIPv6, Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { outcomeIssue, outcomeOf } from '../fhir/outcome.js';
import type { Config } from './config.js';
import { codeOf, messageOf, SetupError } from './errors.js';

export type Listener = Readonly<{
  /** Where a client on this machine reaches it. */
  url: string;
  server: Server;
  /** Sets the handler. Earlier requests have waited for this call, apart from the liveness check. */
  serve(handler: RequestListener): void;
  /** Stops accepting, and waits for the requests under way. */
  drain(): Promise<void>;
}>;

const DRAIN_LIMIT_MS = 20_000;
const MOST_CONNECTIONS = 4096;

function create(config: Config): Server {
  const options = {
    headersTimeout: Math.min(config.BODY_IDLE_SECONDS, config.BODY_TOTAL_SECONDS) * 1000,
    // The body reader refuses a slow sender first. This timeout ends a request whose body nobody is reading.
    requestTimeout: (config.BODY_TOTAL_SECONDS + 5) * 1000,
    connectionsCheckingInterval: 1000,
    // Longer than a load balancer's idle time, so that the balancer closes the connection first.
    keepAliveTimeout: 65_000,
  };
  if (!config.TLS_CERT_FILE || !config.TLS_KEY_FILE) return createServer(options);
  try {
    const tls = { cert: readFileSync(config.TLS_CERT_FILE), key: readFileSync(config.TLS_KEY_FILE) };
    const handshakeTimeout = options.headersTimeout;
    return createTlsServer({ ...options, ...tls, minVersion: 'TLSv1.2', handshakeTimeout });
  } catch (error) {
    throw new SetupError(`TLS_CERT_FILE and TLS_KEY_FILE cannot be used: ${messageOf(error)}`);
  }
}

const PROTOCOL_FAULTS: Readonly<Record<string, readonly [string, string]>> = {
  ERR_HTTP_REQUEST_TIMEOUT: ['408 Request Timeout', 'The request arrived too slowly.'],
  HPE_HEADER_OVERFLOW: ['431 Request Header Fields Too Large', 'The URL and headers are too long.'],
};

function refuseProtocol(error: Error, socket: Duplex, answering: boolean): void {
  const [status, text] = PROTOCOL_FAULTS[codeOf(error) ?? ''] ?? [
    '400 Bad Request',
    'The request is not valid HTTP.',
  ];
  const body = JSON.stringify(
    outcomeOf([outcomeIssue('error', status.startsWith('408') ? 'timeout' : 'structure', text)]),
  );
  if (socket.writable && !answering)
    socket.write(
      `HTTP/1.1 ${status}\r\nConnection: close\r\nContent-Type: application/fhir+json\r\nContent-Length: ${body.length}\r\n\r\n${body}`,
    );
  socket.destroy();
}

/**
 * Node closes a connection with `destroySoon` once its last response is sent. With a body still arriving that resets
 * it, and a sender who writes before it reads never sees the refusal. So only our side is closed, and the rest of
 * the body is dropped as it comes, within the time that a body has (RFC 9112, section 9.6).
 */
function closeInStages(request: IncomingMessage, config: Config): void {
  const { socket } = request;
  const close = (): void => Socket.prototype.destroySoon.call(socket);
  socket.destroySoon = () => {
    if (request.complete) return close();
    const limit = setTimeout(() => socket.destroy(), config.BODY_TOTAL_SECONDS * 1000).unref();
    socket.once('close', () => clearTimeout(limit));
    socket.setTimeout(config.BODY_IDLE_SECONDS * 1000, () => socket.destroy()).end();
    request.once('end', close).resume();
  };
}

/** Takes the port before anything slow starts, so that a clash shows at once. */
export async function listen(config: Config): Promise<Listener> {
  const { PORT, HOST } = config;
  let serve: (handler: RequestListener) => void = () => undefined;
  let handler: RequestListener | undefined;
  const ready = new Promise<RequestListener>((resolve) => {
    serve = resolve;
  });
  const active = new Set<ServerResponse>();
  const server = create(config);
  const accept: RequestListener = (request, response) => {
    active.add(response);
    response.on('close', () => active.delete(response));
    response.prependListener('finish', () => request.complete || closeInStages(request, config));
    if (!server.listening) response.shouldKeepAlive = false;
    if (handler) handler(request, response);
    else if (request.url === '/health/live')
      response.setHeader('Content-Type', 'application/json').end('{"status":"live"}');
    else void ready.then((late) => late(request, response));
  };
  // A client that asks before it sends a body is told to go on only once it has been let in.
  server.on('request', accept).on('checkContinue', accept);
  server.on('clientError', (error, socket) => {
    const answering = [...active].some((response) => response.socket === socket && response.headersSent);
    refuseProtocol(error, socket, answering);
  });
  server.maxConnections = MOST_CONNECTIONS;
  // At the limit, idle connections are closed, so that they do not keep out a client with something to send.
  server.on('drop', () => server.closeIdleConnections());
  try {
    await once(server.listen(PORT, HOST), 'listening');
  } catch (error) {
    throw new SetupError(
      codeOf(error) === 'EADDRINUSE'
        ? `Port ${PORT} is in use. Stop what holds it, or set PORT to another.`
        : `Cannot listen on ${HOST}:${PORT}: ${messageOf(error)}`,
    );
  }
  const host = HOST === '0.0.0.0' || HOST === '::' ? '127.0.0.1' : isIPv6(HOST) ? `[${HOST}]` : HOST;
  return {
    url: `${config.TLS_CERT_FILE ? 'https' : 'http'}://${host}:${(server.address() as AddressInfo).port}`,
    server,
    serve(given) {
      handler = given;
      serve(given);
    },
    async drain() {
      const closed = new Promise((resolve) => server.close(resolve));
      for (const response of active) response.shouldKeepAlive = false;
      // A refused body that is still arriving holds its connection open, with nothing left to answer.
      const deadline = Date.now() + (handler ? DRAIN_LIMIT_MS : 0);
      const watch = setInterval(
        () => (active.size === 0 || Date.now() > deadline) && server.closeAllConnections(),
        50,
      );
      await closed;
      clearInterval(watch);
    },
  };
}
