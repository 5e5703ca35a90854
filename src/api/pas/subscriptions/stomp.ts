import type { WebSocket } from 'ws';
import { quote } from '../../../fhir/json.js';
import { type Framing, MOST_MESSAGE_BYTES, MOST_MESSAGES } from './framing.js';
import { type Frame, FrameReader, StompError, writeFrame } from './stomp-frames.js';

const BIND_DESTINATION = '/subscribe';
const NOTIFICATIONS = '/private/notification';
/** The STOMP versions that are served, the preferred one first. */
const VERSIONS = ['1.2', '1.1', '1.0'];
/** Each SUBSCRIBE frame gets its own copy of every ping, so their number is limited. */
const MOST_LISTENERS = 10;

type Headers = Readonly<Record<string, string | undefined>>;

function requireDestination({ command, headers }: Frame, expected: string): void {
  const found = headers.get('destination');
  if (found !== expected)
    throw new StompError(
      `Expected ${command} with the destination ${expected}, found ${quote(found ?? '')}.`,
    );
}

/** The Da Vinci reference server's framing: texts come by STOMP to one destination, and go out on another. */
export class StompFraming implements Framing {
  private readonly reader = new FrameReader(MOST_MESSAGE_BYTES);
  /** The ids of the client's SUBSCRIBE frames. */
  private readonly listeners = new Set<string>();
  /** Undefined until the client has connected. */
  private version: string | undefined;
  private received = 0;
  private sent = 0;

  constructor(private readonly socket: WebSocket) {}

  async receive(data: Buffer, bind: (text: string) => Promise<void>): Promise<void> {
    this.reader.push(data);
    let receipt: string | undefined;
    try {
      while (this.socket.readyState === this.socket.OPEN) {
        receipt = undefined;
        const frame = this.reader.next(this.escaped);
        if (!frame) return;
        receipt = frame.headers.get('receipt');
        await this.handle(frame, bind);
        if (receipt !== undefined) this.write('RECEIPT', { 'receipt-id': receipt });
        if (frame.command === 'DISCONNECT') this.socket.close(1000);
      }
    } catch (error) {
      if (!(error instanceof StompError)) throw error;
      this.write('ERROR', { message: error.message, 'receipt-id': receipt }, error.message);
      this.socket.close(1002);
    }
  }

  send(text: string): void {
    for (const subscription of this.listeners)
      this.write(
        'MESSAGE',
        { destination: NOTIFICATIONS, subscription, 'message-id': String(++this.sent) },
        text,
      );
  }

  private get escaped(): boolean {
    return this.version !== undefined && this.version !== '1.0';
  }

  private async handle(frame: Frame, bind: (text: string) => Promise<void>): Promise<void> {
    const { command, headers, body } = frame;
    if (++this.received > MOST_MESSAGES) throw new StompError(`Expected at most ${MOST_MESSAGES} frames.`);
    if (!this.version) return this.connect(frame);
    // In STOMP 1.0 the id is optional, and the destination then identifies the subscription.
    const id = headers.get('id') ?? NOTIFICATIONS;
    switch (command) {
      case 'SUBSCRIBE':
        requireDestination(frame, NOTIFICATIONS);
        if (this.listeners.add(id).size > MOST_LISTENERS)
          throw new StompError(`Expected at most ${MOST_LISTENERS} subscriptions to ${NOTIFICATIONS}.`);
        return;
      case 'UNSUBSCRIBE':
        this.listeners.delete(id);
        return;
      case 'SEND':
        requireDestination(frame, BIND_DESTINATION);
        return bind(body);
      // A ping is never sent again, so an acknowledgement changes nothing.
      case 'ACK':
      case 'NACK':
      case 'DISCONNECT':
        return;
      default:
        throw new StompError(
          `Expected SUBSCRIBE, UNSUBSCRIBE, SEND, ACK, NACK or DISCONNECT, found ${quote(command)}.`,
        );
    }
  }

  private connect({ command, headers }: Frame): void {
    if (command !== 'CONNECT' && command !== 'STOMP')
      throw new StompError(`Expected CONNECT as the first frame, found ${quote(command)}.`);
    const accepted = (headers.get('accept-version') ?? '1.0').split(',').map((version) => version.trim());
    const version = VERSIONS.find((ours) => accepted.includes(ours));
    if (!version) throw new StompError(`Expected ${VERSIONS.join(' or ')} in accept-version.`);
    this.write('CONNECTED', { version, 'heart-beat': '0,0' });
    this.version = version;
  }

  private write(command: string, given: Headers, body = ''): void {
    const all: Headers = { ...given, 'content-type': body ? 'text/plain;charset=UTF-8' : undefined };
    const headers = new Map<string, string>();
    for (const [name, value] of Object.entries(all)) if (value !== undefined) headers.set(name, value);
    this.socket.send(writeFrame({ command, headers, body }, this.escaped));
  }
}
