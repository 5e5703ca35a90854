import type { Request } from 'express';
import { type WebSocket, WebSocketServer } from 'ws';
import { Refusal } from '../../../fhir/outcome.js';
import { defineOperation } from '../../http/operation.js';
import type { Services } from '../../services.js';
import { subscribing } from './manage.js';

/** `separator` is as the client wrote it: R4 has a space, and the Da Vinci reference server a colon. */
type Binding = { socket: WebSocket; clientId: string; id: string; events: number; separator: string };

const CHECK_MS = 300;
const MOST_BINDINGS = 1000;

/** R4's websocket channel. It watches the database, so a change made on any replica pings a socket held here. */
export class Websockets {
  private readonly server = new WebSocketServer({ noServer: true, maxPayload: 1024 });
  private readonly bindings = new Set<Binding>();
  private timer: NodeJS.Timeout | undefined;
  private checking = false;

  constructor(private readonly services: Pick<Services, 'subscriptions' | 'subscriber' | 'log'>) {}

  /** Takes over a request that the router has let in. A listener for upgrades would also catch offers of HTTP/2. */
  accept(request: Request, clientId: string): void {
    request.socket.removeAllListeners('data');
    this.server.handleUpgrade(request, request.socket, Buffer.alloc(0), (socket) => {
      let queue = Promise.resolve();
      let messages = 0;
      socket.on('error', () => socket.terminate());
      socket.on('message', (data) => {
        if (++messages > MOST_BINDINGS) socket.close(1008, 'Too many messages');
        else
          queue = queue
            .then(() => this.bind(socket, clientId, String(data)))
            .catch(() => socket.close(1013, 'Try again later'));
      });
    });
    this.timer ??= setInterval(() => void this.check(), CHECK_MS);
  }

  close(): void {
    clearInterval(this.timer);
    for (const socket of this.server.clients) socket.terminate();
  }

  private async bind(socket: WebSocket, clientId: string, message: string): Promise<void> {
    const [, separator = ' ', id = ''] = /^bind(\s*:\s*|\s+)(\S+)$/.exec(message.trim()) ?? [];
    const subscription = await this.services.subscriptions.find(id, clientId);
    if (!subscription || subscription.endpoint) {
      socket.send('error Expected "bind {id}", with the id of a websocket Subscription of yours.');
      return;
    }
    const isBound = [...this.bindings].some((binding) => binding.socket === socket && binding.id === id);
    if (!isBound) this.bindings.add({ socket, clientId, id, events: subscription.events, separator });
    socket.send(`bound${separator}${id}`);
  }

  private async check(): Promise<void> {
    for (const binding of this.bindings)
      if (binding.socket.readyState !== binding.socket.OPEN) this.bindings.delete(binding);
    if (this.checking || this.bindings.size === 0) return;
    this.checking = true;
    try {
      const bindings = [...this.bindings];
      const found = await this.services.subscriptions.search({
        ids: bindings.map(({ id }) => id),
        count: bindings.length,
      });
      const events = new Map(found.map((subscription) => [subscription.id, subscription.events]));
      for (const binding of bindings) {
        if (!(await this.services.subscriber(binding.clientId)))
          binding.socket.close(1008, 'The client is disabled');
        for (; binding.events < (events.get(binding.id) ?? 0); binding.events++)
          binding.socket.send(`ping${binding.separator}${binding.id}`);
      }
    } catch (err) {
      this.services.log.debug({ err }, 'websocket subscriptions could not be read');
    } finally {
      this.checking = false;
    }
  }
}

export const websocket = defineOperation({
  id: 'pas.websocket',
  summary: 'Open a websocket: send `bind {id}`, then receive `bound {id}` and a `ping {id}` for each event',
  method: 'get',
  area: 'fhir',
  path: '/websocket',
  access: subscribing('r'),
  responses: {
    101: 'The websocket is open.',
    404: 'Releases 2.1 and 2.2 have no websocket channel.',
    426: 'The request is not a websocket upgrade.',
  },
  handle({ request, caller, fixedBase }, { websockets }) {
    if (fixedBase && fixedBase !== '2.0')
      throw Refusal.of(404, 'not-supported', `Release ${fixedBase} has no websocket channel.`);
    if (request.headers.upgrade?.toLowerCase() !== 'websocket')
      throw Refusal.of(426, 'not-supported', 'Expected a websocket upgrade.').withHeaders({
        Upgrade: 'websocket',
      });
    return { status: 101, takeOver: () => websockets.accept(request, caller.clientId) };
  },
});
