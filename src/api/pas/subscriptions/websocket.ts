import type { Request } from 'express';
import { type WebSocket, WebSocketServer } from 'ws';
import { Refusal } from '../../../fhir/outcome.js';
import { defineOperation, type Operation } from '../../http/operation.js';
import type { Services } from '../../services.js';
import { type Framing, MOST_MESSAGE_BYTES, MOST_MESSAGES, plainFraming } from './framing.js';
import { subscribing } from './manage.js';
import { StompFraming } from './stomp.js';

type Connection = Readonly<{ socket: WebSocket; framing: Framing; clientId: string }>;
type FramingFor = (socket: WebSocket) => Framing;

/** `separator` is as the client wrote it: R4 has a space, and the Da Vinci reference server a colon. */
type Binding = Connection & { id: string; events: number; separator: string };

const CHECK_MS = 300;

/** R4's websocket channel. It watches the database, so a change made on any replica pings a socket held here. */
export class Websockets {
  private readonly server = new WebSocketServer({ noServer: true, maxPayload: MOST_MESSAGE_BYTES });
  private readonly bindings = new Set<Binding>();
  private timer: NodeJS.Timeout | undefined;
  private checking = false;

  constructor(private readonly services: Pick<Services, 'subscriptions' | 'subscriber' | 'log'>) {}

  /** Takes over a request that the router has let in. A listener for upgrades would also catch offers of HTTP/2. */
  accept(request: Request, clientId: string, framingFor: FramingFor): void {
    request.socket.removeAllListeners('data');
    this.server.handleUpgrade(request, request.socket, Buffer.alloc(0), (socket) => {
      const framing = framingFor(socket);
      const bind = (text: string): Promise<void> => this.bind({ socket, framing, clientId }, text);
      let queue = Promise.resolve();
      let messages = 0;
      socket.on('error', () => socket.terminate());
      socket.on('message', (data: Buffer) => {
        if (++messages > MOST_MESSAGES) socket.close(1008, 'Too many messages');
        else
          queue = queue
            .then(() => framing.receive(data, bind))
            .catch(() => socket.close(1013, 'Try again later'));
      });
    });
    this.timer ??= setInterval(() => void this.check(), CHECK_MS);
  }

  close(): void {
    clearInterval(this.timer);
    for (const socket of this.server.clients) socket.terminate();
  }

  private async bind(connection: Connection, message: string): Promise<void> {
    const { socket, framing, clientId } = connection;
    const [, separator = ' ', id = ''] = /^bind(\s*:\s*|\s+)(\S+)$/.exec(message.trim()) ?? [];
    const subscription = await this.services.subscriptions.find(id, clientId);
    if (!subscription || subscription.endpoint) {
      framing.send('error Expected "bind {id}", with the id of a websocket Subscription of yours.');
      return;
    }
    const isBound = [...this.bindings].some((binding) => binding.socket === socket && binding.id === id);
    if (!isBound) this.bindings.add({ ...connection, id, events: subscription.events, separator });
    framing.send(`bound${separator}${id}`);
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
          binding.framing.send(`ping${binding.separator}${binding.id}`);
      }
    } catch (err) {
      this.services.log.debug({ err }, 'websocket subscriptions could not be read');
    } finally {
      this.checking = false;
    }
  }
}

const opening = (named: Pick<Operation, 'id' | 'summary' | 'path'>, framingFor: FramingFor): Operation =>
  defineOperation({
    ...named,
    method: 'get',
    area: 'fhir',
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
      return { status: 101, takeOver: () => websockets.accept(request, caller.clientId, framingFor) };
    },
  });

export const WEBSOCKET_OPERATIONS: readonly Operation[] = [
  opening(
    {
      id: 'pas.websocket',
      summary:
        'Open a websocket: send `bind {id}`, then receive `bound {id}` and a `ping {id}` for each event',
      path: '/websocket',
    },
    plainFraming,
  ),
  opening(
    {
      id: 'pas.stomp',
      summary:
        'Open a STOMP websocket: send `bind: {id}` to /subscribe, and receive pings on /private/notification',
      path: '/connect',
    },
    (socket) => new StompFraming(socket),
  ),
];
