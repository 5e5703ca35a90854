/** A frame of STOMP 1.0, 1.1 or 1.2. Of a header that is repeated, the first counts. */
export type Frame = Readonly<{ command: string; headers: ReadonlyMap<string, string>; body: string }>;

/** What a client sent cannot be served. The message is for that client. */
export class StompError extends Error {}

const [NUL, LF, CR] = [0, 10, 13];
const ESCAPES: Readonly<Record<string, string>> = { '\\': '\\\\', '\n': '\\n', '\r': '\\r', ':': '\\c' };
const UNESCAPES = new Map(Object.entries(ESCAPES).map(([plain, escaped]) => [escaped, plain]));

function escapeHeader(text: string): string {
  return text.replace(/[\\\n\r:]/g, (plain) => ESCAPES[plain] ?? plain);
}

function unescapeHeader(text: string): string {
  return text.replace(/\\.?/gs, (escaped) => {
    const plain = UNESCAPES.get(escaped);
    if (!plain) throw new StompError('A header has a backslash that is not followed by r, n, c or another.');
    return plain;
  });
}

function readHeaders(lines: readonly string[], escaped: boolean): Map<string, string> {
  const headers = new Map<string, string>();
  for (const line of lines) {
    const colon = line.indexOf(':');
    if (colon < 1) throw new StompError('Expected each header as name:value.');
    const parts = [line.slice(0, colon), line.slice(colon + 1)];
    const [name = '', value = ''] = escaped ? parts.map(unescapeHeader) : parts;
    if (!headers.has(name)) headers.set(name, value);
  }
  return headers;
}

/** @param escaped whether headers are escaped, as they are from STOMP 1.1 on, once the connection is made */
export function writeFrame({ command, headers, body }: Frame, escaped: boolean): string {
  const lines = [...headers].map((parts) => (escaped ? parts.map(escapeHeader) : parts).join(':'));
  const length = body ? [`content-length:${Buffer.byteLength(body)}`] : [];
  return `${[command, ...lines, ...length].join('\n')}\n\n${body}\0`;
}

/** Reads frames from bytes that may arrive in any pieces. It never holds more than one frame and one piece. */
export class FrameReader {
  private held = Buffer.alloc(0);

  constructor(private readonly mostBytes: number) {}

  push(piece: Uint8Array): void {
    this.held = Buffer.concat([this.held, piece]);
  }

  /**
   * The next frame, or undefined until all of it has come.
   *
   * @throws StompError
   */
  next(escaped: boolean): Frame | undefined {
    // Line ends between frames are heart-beats.
    const start = this.held.findIndex((byte) => byte !== LF && byte !== CR);
    this.held = this.held.subarray(start < 0 ? this.held.length : start);
    const frame = this.take(this.held.subarray(0, this.mostBytes), escaped);
    if (!frame && this.held.length >= this.mostBytes)
      throw new StompError(`Expected a frame of at most ${this.mostBytes} bytes.`);
    return frame;
  }

  private take(bytes: Buffer, escaped: boolean): Frame | undefined {
    const gap = /\r?\n\r?\n|\0/.exec(bytes.toString('latin1'));
    if (!gap) return undefined;
    if (gap[0] === '\0') throw new StompError("Expected a blank line after a frame's headers.");
    const [command = '', ...lines] = bytes.toString('utf8', 0, gap.index).split(/\r?\n/);
    const headers = readHeaders(lines, escaped);
    const [from, length] = [gap.index + gap[0].length, headers.get('content-length')];
    if (length !== undefined && !/^\d{1,9}$/.test(length))
      throw new StompError('Expected a number of bytes as the content-length.');
    const end = length === undefined ? bytes.indexOf(NUL, from) : from + Number(length);
    if (end < 0 || end >= bytes.length) return undefined;
    if (bytes[end] !== NUL) throw new StompError('Expected a NUL byte after content-length bytes of body.');
    this.held = this.held.subarray(end + 1);
    return { command, headers, body: bytes.toString('utf8', from, end) };
  }
}
