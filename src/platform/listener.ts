import { once } from 'node:events';
import { createServer, type RequestListener, type ServerResponse } from 'node:http';
import { type AddressInfo, isIPv6 } from 'node:net';
import type { Config } from './config.js';
import { codeOf, messageOf, SetupError } from './errors.js';

export type Listener = Readonly<{
  /** Where a client on this machine reaches it. */
  url: string;
  /** Requests that came before this call have waited for it. */
  serve(handler: RequestListener): void;
  /** Stops accepting, and waits for the requests under way. */
  drain(): Promise<void>;
}>;

const DRAIN_LIMIT_MS = 20_000;

/** Takes the port before anything slow starts, so that a clash shows at once. */
export async function listen({ PORT, HOST }: Config): Promise<Listener> {
  let serve: (handler: RequestListener) => void = () => undefined;
  let handler: RequestListener | undefined;
  const ready = new Promise<RequestListener>((resolve) => {
    serve = resolve;
  });
  const active = new Set<ServerResponse>();
  const server = createServer((request, response) => {
    active.add(response);
    response.on('close', () => active.delete(response));
    if (!server.listening) response.shouldKeepAlive = false;
    if (handler) handler(request, response);
    else void ready.then((late) => late(request, response));
  });
  // Longer than a load balancer's idle time, so that it is the one to close.
  server.keepAliveTimeout = 65_000;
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
    url: `http://${host}:${(server.address() as AddressInfo).port}`,
    serve(given) {
      handler = given;
      serve(given);
    },
    async drain() {
      const closed = new Promise((resolve) => server.close(resolve));
      for (const response of active) response.shouldKeepAlive = false;
      const limit = setTimeout(() => server.closeAllConnections(), handler ? DRAIN_LIMIT_MS : 0);
      await closed;
      clearTimeout(limit);
    },
  };
}
