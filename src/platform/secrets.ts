import { createCipheriv, createDecipheriv, createHash, randomBytes } from 'node:crypto';
import { SetupError } from './errors.js';

const PREFIX = 'sealed:';
const [NONCE_BYTES, TAG_BYTES] = [12, 16];

/** A secret's key is not in SECRETS_KEYS. The message names only the key's id, so it may be logged. */
export class MissingKey extends SetupError {}

const idOf = (key: Buffer): string => createHash('sha256').update(key).digest('hex').slice(0, 12);

/**
 * Encrypts the secrets that the database holds, with AES-256-GCM, as `sealed:<key id>:<nonce, text and tag in base64>`.
 * The first key encrypts, and any of them decrypts. With no key, or with `none` first, a secret is stored as it is.
 */
export class Secrets {
  private readonly keys: ReadonlyMap<string, Buffer>;
  readonly ids: readonly string[];
  /** What a secret that is sealed under the first key starts with. Absent when nothing is sealed. */
  readonly currentPrefix: string | undefined;

  constructor(base64Keys: readonly string[]) {
    const keys = base64Keys.filter((text) => text !== 'none').map((text) => Buffer.from(text, 'base64'));
    this.keys = new Map(keys.map((key) => [`${PREFIX}${idOf(key)}:`, key]));
    this.ids = keys.map(idOf);
    [this.currentPrefix] = base64Keys[0] === 'none' ? [] : this.keys.keys();
  }

  seal(text: string): string {
    const key = this.keys.get(this.currentPrefix ?? '');
    if (!key) return text;
    const nonce = randomBytes(NONCE_BYTES);
    const cipher = createCipheriv('aes-256-gcm', key, nonce);
    const sealed = Buffer.concat([nonce, cipher.update(text), cipher.final(), cipher.getAuthTag()]);
    return this.currentPrefix + sealed.toString('base64');
  }

  /** @throws MissingKey when its key is not among ours */
  open(stored: string): string {
    if (!stored.startsWith(PREFIX)) return stored;
    const prefix = stored.slice(0, stored.lastIndexOf(':') + 1);
    const key = this.keys.get(prefix);
    if (!key)
      throw new MissingKey(
        `The database holds secrets under the key with the id ${prefix.slice(PREFIX.length, -1)}, which is not in SECRETS_KEYS. Add that key.`,
      );
    const sealed = Buffer.from(stored.slice(prefix.length), 'base64');
    const decipher = createDecipheriv('aes-256-gcm', key, sealed.subarray(0, NONCE_BYTES));
    decipher.setAuthTag(sealed.subarray(-TAG_BYTES));
    return Buffer.concat([
      decipher.update(sealed.subarray(NONCE_BYTES, -TAG_BYTES)),
      decipher.final(),
    ]).toString();
  }

  /** For a json column, which holds a sealed value as a JSON string. */
  sealJson(value: object): string {
    const text = JSON.stringify(value);
    return this.currentPrefix ? JSON.stringify(this.seal(text)) : text;
  }

  openJson(stored: unknown): unknown {
    return typeof stored === 'string' ? JSON.parse(this.open(stored)) : stored;
  }
}
