import type { WebSocket } from 'ws';

export const MOST_MESSAGE_BYTES = 1024;
export const MOST_MESSAGES = 1000;

/** How `bind`, `bound` and `ping` travel on one socket. */
export type Framing = Readonly<{
  /** Takes one websocket message, and waits for `bind` with each text that the client sent in it. */
  receive(data: Buffer, bind: (text: string) => Promise<void>): Promise<void>;
  send(text: string): void;
}>;

/** FHIR R4's framing: each text is one websocket message. */
export function plainFraming(socket: WebSocket): Framing {
  return { receive: (data, bind) => bind(String(data)), send: (text) => socket.send(text) };
}
