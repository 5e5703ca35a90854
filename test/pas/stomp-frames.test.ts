import fc from 'fast-check';
import { expect, test } from 'vitest';
import { FrameReader, StompError, writeFrame } from '../../src/api/pas/subscriptions/stomp-frames.js';

const RUNS = { seed: 61613, numRuns: 500 };
const LIMIT = 1024;

/** The frames in these bytes when they come cut at these places, and the fault that ended them, if one did. */
function read(bytes, cuts = [], { limit = LIMIT, escaped = true } = {}) {
  const [reader, frames] = [new FrameReader(limit), []];
  const ends = [...cuts.map((cut) => cut % (bytes.length + 1)).sort((a, b) => a - b), bytes.length];
  try {
    for (const [index, end] of ends.entries()) {
      reader.push(bytes.subarray(ends[index - 1] ?? 0, end));
      for (let frame = reader.next(escaped); frame; frame = reader.next(escaped)) frames.push(frame);
    }
    return { frames };
  } catch (error) {
    if (!(error instanceof StompError)) throw error;
    return { frames, fault: error.message };
  }
}

const cuts = fc.array(fc.nat(), { maxLength: 8 });
const textOf = (...more) => fc.string({ unit: fc.constantFrom(...'ab :\\\r\ncné𝄞', ...more), maxLength: 12 });
const frame = fc.record({
  command: fc.constantFrom('SEND', 'SUBSCRIBE', 'ACK'),
  headers: fc
    .array(fc.tuple(textOf().filter(Boolean), textOf()), { maxLength: 4 })
    .map((all) => new Map(all)),
  body: textOf('\0'),
});

test('frames come back as they were written, however they are cut and whatever heart-beats lie between', () => {
  const beats = fc.constantFrom('', '\n', '\r\n\n');
  fc.assert(
    fc.property(fc.array(fc.tuple(beats, frame), { maxLength: 5 }), cuts, (sent, places) => {
      const bytes = Buffer.from(sent.map(([beat, each]) => beat + writeFrame(each, true)).join(''));
      const { frames, fault } = read(bytes, places);
      for (const { headers } of frames) headers.delete('content-length');
      expect([frames, fault]).toEqual([sent.map(([, each]) => each), undefined]);
    }),
    RUNS,
  );
});

test('any bytes give frames or a StompError, and the same ones wherever they are cut', () => {
  const word = fc.constantFrom(
    'SEND',
    '\n',
    '\n\n',
    '\r\n',
    '\0',
    ':',
    'a:b',
    '\\',
    '\ncontent-length:',
    '2',
    'é',
  );
  const piece = fc.oneof({ weight: 9, arbitrary: word.map((text) => Buffer.from(text)) }, fc.uint8Array());
  fc.assert(
    fc.property(fc.array(piece, { maxLength: 40, size: 'max' }), cuts, (pieces, places) => {
      const bytes = Buffer.concat(pieces);
      expect(read(bytes, places, { limit: 40 })).toEqual(read(bytes, [], { limit: 40 }));
    }),
    RUNS,
  );
});

test('a frame may fill the limit, and no more', () => {
  const filling = (size) => Buffer.from(`SEND\n\n${'x'.repeat(size - 7)}\0`);
  expect(read(Buffer.concat([filling(LIMIT), filling(LIMIT)])).frames).toHaveLength(2);
  expect(read(filling(LIMIT + 1)).fault).toMatch(/at most 1024 bytes/);
  expect(read(Buffer.from('S'.repeat(LIMIT)), [100, 900]).fault).toMatch(/at most 1024 bytes/);
});

test.each([
  ['SEND\nno colon\n\n\0', /name:value/],
  ['SEND\na:\\t\n\n\0', /backslash/],
  ['SEND\na:b\0', /blank line/],
  ['SEND\ncontent-length:-1\n\n\0', /number of bytes/],
  ['SEND\ncontent-length:1\n\nab\0', /NUL byte/],
])('%j is refused with its cause', (text, cause) => {
  expect(read(Buffer.from(text)).fault).toMatch(cause);
});

test('the first of a repeated header counts, and STOMP 1.0 has no escapes', () => {
  const { frames } = read(Buffer.from('SEND\r\na:x\\t:y\r\na:z\r\n\r\nhello\0'), [], { escaped: false });
  expect(frames).toEqual([{ command: 'SEND', headers: new Map([['a', 'x\\t:y']]), body: 'hello' }]);
});
