import fc from 'fast-check';
import iconv from 'iconv-lite';
import { expect, test } from 'vitest';
import { decodeText } from '../../src/platform/text.js';

const TEXT = 'name: “Muñoz” – 5 €\r\n';

test.each([
  ['utf-8', false],
  ['utf-8', true],
  ['utf-16le', false],
  ['utf-16le', true],
  ['utf-16be', false],
  ['utf-16be', true],
  ['windows-1252', false],
])('decodes %s (byte-order mark: %s)', (encoding, addBOM) => {
  expect(decodeText(iconv.encode(TEXT, encoding, { addBOM }))).toBe(TEXT);
});

test('an empty file is empty text, with or without a mark', () => {
  expect(decodeText(new Uint8Array())).toBe('');
  expect(decodeText(Uint8Array.of(0xff, 0xfe))).toBe('');
});

test('stray NULs do not pass for UTF-16', () => {
  for (const text of ['name: Gold\0 PPO', `a: 1${'\0'.repeat(101)}`]) {
    expect(decodeText(Buffer.from(text))).toBe(text);
  }
});

test('any bytes decode without an exception', () => {
  fc.assert(
    fc.property(fc.uint8Array(), (bytes) => typeof decodeText(bytes) === 'string'),
    { seed: 1 },
  );
});
