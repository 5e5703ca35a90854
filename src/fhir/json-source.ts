import { findNodeAtLocation, parseTree } from 'jsonc-parser';
import { decodeText } from '../platform/text.js';

/** The text of parts of a JSON body as they were written. Parsing and writing them again would turn 1.50 into 1.5. */
export function sourceReader(bytes: Uint8Array): (pointer: readonly (string | number)[]) => string {
  let parsed: Readonly<{ text: string; tree: ReturnType<typeof parseTree> }> | undefined;
  return (pointer) => {
    if (!parsed) {
      const text = decodeText(bytes);
      parsed = { text, tree: parseTree(text) };
    }
    const node = parsed.tree && findNodeAtLocation(parsed.tree, [...pointer]);
    if (!node) throw new Error('A part of a body that was parsed is not in its text');
    return parsed.text.slice(node.offset, node.offset + node.length);
  };
}
