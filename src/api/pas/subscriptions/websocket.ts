import type { Request } from 'express';
import { type WebSocket, WebSocketServer } from 'ws';
import { Refusal } from '../../../fhir/outcome.js';
import type { Caller } from '../../../payer/access/caller.js';
import { type CommonDeps, connectionOf, defineOperation, type Operation } from '../../http/operation.js';
import type { SubscriptionDeps } from './deps.js';
import { type Framing, MOST_MESSAGE_BYTES, MOST_MESSAGES, plainFraming } from './framing.js';
import { accessTo } from './manage.js';
import { StompFraming } from './stomp.js';

type FramingFor = (socket: WebSocket) => Framing;

/** `separator` is as the client wrote it: R4 has a space, and the Da Vinci reference server a colon. */
type Binding = { events: number; separator: string };

type Connection = {
  readonly socket: WebSocket;
  readonly framing: Framing;
  readonly caller: Caller;
  readonly openedAt: number;
  /** By the id of the subscription. */
  readonly bindings: Map<string, Binding>;
  heardAt: number;
  pingedAt: number;
};

const CHECK_MS = 300;
const BIND_WITHIN_MS = 30_000;
const PING_AFTER_MS = 30_000;
/** How long a peer has to answer a ping, or our closing of its socket. */
const ANSWER_WITHIN_MS = 5000;
const POLICY_VIOLATION = 1008;

const ACCESS = accessTo('r');

/** R4's websocket channel. It watches the database, so a change made on any replica pings a socket held here. */
export class Websockets {
  private readonly server = new WebSocketServer({ noServer: true, maxPayload: MOST_MESSAGE_BYTES });
  private readonly connections = new Set<Connection>();
  private timer: NodeJS.Timeout | undefined;
  private checking = false;

  constructor(
    private readonly deps: Pick<
      SubscriptionDeps,
      'subscriptions' | 'currentCaller' | 'log' | 'config' | 'now'
    >,
  ) {}

  isAtLimit({ clientId }: Caller): boolean {
    const own = [...this.connections].filter(({ caller }) => caller.clientId === clientId);
    return own.length >= this.deps.config.MAX_CLIENT_WEBSOCKETS;
  }

  /** Takes over a request that the router has let in. A listener for upgrades would also catch offers of HTTP/2. */
  accept(request: Request, caller: Caller, framingFor: FramingFor): void {
    // The limit is checked again, since simultaneous requests all pass the first check before any is counted.
    if (this.isAtLimit(caller)) return void request.socket.destroy();
    request.socket.removeAllListeners('data');
    this.server.handleUpgrade(request, request.socket, Buffer.alloc(0), (socket) => {
      const at = this.now();
      const framing = framingFor(socket);
      const connection: Connection = {
        socket,
        framing,
        caller,
        bindings: new Map(),
        openedAt: at,
        heardAt: at,
        pingedAt: at,
      };
      this.connections.add(connection);
      let queue = Promise.resolve();
      let messages = 0;
      socket.on('error', () => socket.terminate());
      socket.on('close', () => this.connections.delete(connection));
      socket.on('pong', () => {
        connection.heardAt = Math.max(this.now(), connection.pingedAt);
      });
      socket.on('message', (data: Buffer) => {
        if (++messages > MOST_MESSAGES) socket.close(POLICY_VIOLATION, 'Too many messages');
        else
          queue = queue
            .then(() => framing.receive(data, (text) => this.bind(connection, text)))
            .catch(() => socket.close(1013, 'Try again later'));
      });
    });
    this.timer ??= setInterval(() => void this.check(), CHECK_MS);
  }

  close(): void {
    clearInterval(this.timer);
    for (const socket of this.server.clients) {
      socket.close(1001, 'The server is stopping');
      setTimeout(() => socket.terminate(), CHECK_MS).unref();
    }
  }

  private now(): number {
    return this.deps.now().getTime();
  }

  private async bind({ framing, caller, bindings }: Connection, message: string): Promise<void> {
    const [, separator = ' ', id = ''] = /^bind(\s*:\s*|\s+)(\S+)$/.exec(message.trim()) ?? [];
    const subscription = await this.deps.subscriptions.find(id, caller.clientId);
    if (!subscription || subscription.endpoint) {
      framing.send('error Expected "bind {id}", with the id of a websocket Subscription of yours.');
      return;
    }
    if (!bindings.has(id)) bindings.set(id, { events: subscription.events, separator });
    framing.send(`bound${separator}${id}`);
  }

  private async reasonToClose({ caller, bindings, openedAt }: Connection): Promise<string | undefined> {
    const registered = await this.deps.currentCaller(caller.clientId);
    if (!registered) return 'The client is disabled';
    if (!ACCESS.scopes.some(registered.allows)) return 'The client no longer has the scope';
    if (this.now() >= (caller.expiresAt ?? Number.POSITIVE_INFINITY)) return 'The token has expired';
    return bindings.size === 0 && this.now() - openedAt > BIND_WITHIN_MS
      ? 'No subscription was bound'
      : undefined;
  }

  /** Pings a silent peer, and drops the connection if no pong comes in time. */
  private probe(connection: Connection): void {
    const { socket, heardAt, pingedAt } = connection;
    if (pingedAt > heardAt) {
      if (this.now() - pingedAt > ANSWER_WITHIN_MS) socket.terminate();
    } else if (this.now() - heardAt > PING_AFTER_MS || socket.readyState !== socket.OPEN) {
      connection.pingedAt = this.now();
      if (socket.readyState === socket.OPEN) socket.ping();
    }
  }

  private async check(): Promise<void> {
    if (this.checking || this.connections.size === 0) return;
    this.checking = true;
    try {
      const connections = [...this.connections];
      for (const connection of connections) this.probe(connection);
      const counts = await this.deps.subscriptions.eventCounts(
        connections.flatMap(({ bindings }) => [...bindings.keys()]),
      );
      for (const connection of connections) {
        const reason = await this.reasonToClose(connection);
        if (reason) connection.socket.close(POLICY_VIOLATION, reason);
        else
          for (const [id, binding] of connection.bindings)
            for (; binding.events < (counts.get(id) ?? 0); binding.events++)
              connection.framing.send(`ping${binding.separator}${id}`);
      }
    } catch (err) {
      this.deps.log.debug({ err }, 'websocket subscriptions could not be read');
    } finally {
      this.checking = false;
    }
  }
}

export type WebsocketDeps = CommonDeps & Readonly<{ websockets: Websockets }>;

const opening = (
  named: Pick<Operation, 'id' | 'summary' | 'route'>,
  framingFor: FramingFor,
): Operation<WebsocketDeps> =>
  defineOperation({
    ...named,
    access: ACCESS,
    responses: {
      101: 'The websocket is open.',
      404: 'Releases 2.1 and 2.2 have no websocket channel.',
      426: 'The request is not a websocket upgrade.',
    },
    handle(call, { websockets, config }) {
      const { request, caller, fixedBase } = call;
      if (fixedBase && fixedBase !== '2.0')
        throw Refusal.of(404, 'not-supported', `Release ${fixedBase} has no websocket channel.`);
      if (request.headers.upgrade?.toLowerCase() !== 'websocket')
        throw Refusal.of(426, 'not-supported', 'Expected a websocket upgrade.').withHeaders({
          Upgrade: 'websocket',
        });
      if (websockets.isAtLimit(caller))
        throw Refusal.throttled(
          `This client has ${config.MAX_CLIENT_WEBSOCKETS} websockets open. One can be bound to many subscriptions.`,
          30,
        );
      return { status: 101, takeOver: () => websockets.accept(connectionOf(call), caller, framingFor) };
    },
  });

export const WEBSOCKET_OPERATIONS: readonly Operation<WebsocketDeps>[] = [
  opening(
    {
      id: 'pas.websocket',
      summary:
        'Open a websocket: send `bind {id}`, then receive `bound {id}` and a `ping {id}` for each event',
      route: 'GET [base]/websocket',
    },
    plainFraming,
  ),
  opening(
    {
      id: 'pas.stomp',
      summary:
        'Open a STOMP websocket: send `bind: {id}` to /subscribe, and receive pings on /private/notification',
      route: 'GET [base]/connect',
    },
    (socket) => new StompFraming(socket),
  ),
];
