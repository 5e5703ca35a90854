import { randomUUID } from 'node:crypto';

/** The placeholder for a fixed value in the JSON text. It is random, so that no sender can forge it. */
const MARK = randomUUID();

const texts = new WeakMap<object, Buffer>();
let spliced: Buffer[] | undefined;

/** Wraps a value that never changes, so that `toJsonBytes` serializes it only once. The wrapper has only `toJSON`. */
export function fixed<T extends object>(value: T): T {
  const toJSON = (): unknown => {
    if (!spliced) return value;
    const text = texts.get(value) ?? Buffer.from(JSON.stringify(value));
    texts.set(value, text);
    spliced.push(text);
    return MARK;
  };
  return { toJSON } as T;
}

export function toJsonBytes(value: object): Buffer {
  const parts: Buffer[] = [];
  spliced = parts;
  try {
    return Buffer.concat(
      JSON.stringify(value)
        .split(`"${MARK}"`)
        .flatMap((text, index) => [Buffer.from(text), parts[index] ?? Buffer.alloc(0)]),
    );
  } finally {
    spliced = undefined;
  }
}
