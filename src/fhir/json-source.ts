import { decodeText } from '../platform/text.js';
import { JsonText, type Pointer } from './json-text.js';

/**
 * A number that parsing and writing would spell otherwise, as they turn 1.50 into 1.5. It may also match
 * inside a string.
 */
const FRAGILE_NUMBER = /[:[,]\s*(-0|-?(\d+\.\d*0(?!\d)|[\d.]+[eE]|[\d.]{16}|0\.0{6}))/;

/**
 * Reads parts of a JSON body as they were written. If the reader is given the parsed part too, it serializes that
 * instead, which is quicker, provided that only whitespace and escapes would differ.
 */
export function sourceReader(bytes: Uint8Array): (pointer: Pointer, parsed?: object) => string {
  let parts: JsonText | undefined;
  let isFragile: boolean | undefined;
  return (pointer, parsed) => {
    parts ??= new JsonText(decodeText(bytes));
    isFragile ??= !parsed || FRAGILE_NUMBER.test(parts.text);
    if (parsed && !isFragile) return JSON.stringify(parsed);
    const span = parts.find(pointer);
    if (!span) throw new Error('A part of a body that was parsed is not in its text');
    return parts.slice(span);
  };
}
