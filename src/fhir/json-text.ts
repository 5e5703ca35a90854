// Finds the parts of a JSON text without building a tree of it, so that no layout of the text can make it costly.

export type Pointer = readonly (string | number)[];

/** A value's place in a text, from its first character to the one after its last. */
export type Span = Readonly<{ start: number; end: number }>;

/** A value in a list or an object. `keyStart` is where its key is written. */
export type Child = Span & Readonly<{ key: string | number; keyStart: number }>;

const BACKSLASH = 0x5c;

/** The position of the quote that ends the string which starts here. */
export function endOfString(text: string, start: number): number {
  for (let end = text.indexOf('"', start + 1); end >= 0; end = text.indexOf('"', end + 1)) {
    let slashes = 0;
    while (text.charCodeAt(end - 1 - slashes) === BACKSLASH) slashes++;
    if (slashes % 2 === 0) return end;
  }
  return text.length;
}

function next(pattern: RegExp, text: string, from: number): number {
  pattern.lastIndex = from;
  return pattern.exec(text)?.index ?? text.length;
}

const [CONTENT, STRUCTURE, END_OF_SCALAR] = [/[^\s,:]/g, /["[\]{}]/g, /[\s,\]}]/g];

function endOfValue(text: string, start: number): number {
  if (!'"[{'.includes(text[start] ?? '')) return next(END_OF_SCALAR, text, start);
  let depth = 0;
  for (let at = start; at < text.length; at = next(STRUCTURE, text, at + 1)) {
    if (text[at] === '"') at = endOfString(text, at);
    else depth += text[at] === '[' || text[at] === '{' ? 1 : -1;
    if (depth === 0) return at + 1;
  }
  return text.length;
}

/** A text that is known to be valid JSON. Each list or object is gone through once, however often it is asked about. */
export class JsonText {
  private readonly known = new Map<number, Map<string | number, Child>>();
  private root: Span | undefined;

  constructor(readonly text: string) {}

  /** The values in a list or an object, in order. Anything else has none. */
  *childrenOf({ start, end }: Span): Generator<Child> {
    const { text } = this;
    const isObject = text[start] === '{';
    if (!isObject && text[start] !== '[') return;
    for (let at = next(CONTENT, text, start + 1), index = 0; at < end - 1; index++) {
      const keyEnd = isObject ? endOfString(text, at) + 1 : at;
      const key: string | number = isObject ? JSON.parse(text.slice(at, keyEnd)) : index;
      const from = next(CONTENT, text, keyEnd);
      const child = { key, keyStart: at, start: from, end: endOfValue(text, from) };
      yield child;
      at = next(CONTENT, text, child.end);
    }
  }

  find(pointer: Pointer): (Span & Partial<Child>) | undefined {
    this.root ??= { start: next(CONTENT, this.text, 0), end: this.text.trimEnd().length };
    return pointer.reduce((span: Span | undefined, step) => span && this.childOf(span, step), this.root);
  }

  slice({ start, end }: Span): string {
    return this.text.slice(start, end);
  }

  private childOf(span: Span, step: string | number): Child | undefined {
    const children =
      this.known.get(span.start) ?? new Map(Array.from(this.childrenOf(span), (child) => [child.key, child]));
    this.known.set(span.start, children);
    return children.get(step);
  }
}

/** The first key that an object of a valid JSON text has twice. */
export function repeatedKey(text: string): Readonly<{ key: string; at: number }> | undefined {
  const open: Set<string>[] = [];
  for (let at = next(STRUCTURE, text, 0); at < text.length; at = next(STRUCTURE, text, at + 1)) {
    if (text[at] === '{') open.push(new Set());
    else if (text[at] === '}') open.pop();
    else if (text[at] === '"') {
      const [start, end] = [at, endOfString(text, at)];
      at = end;
      if (text[next(/\S/g, text, end + 1)] !== ':') continue;
      const key: string = JSON.parse(text.slice(start, end + 1));
      if (open.at(-1)?.has(key)) return { key, at: start };
      open.at(-1)?.add(key);
    }
  }
  return undefined;
}
