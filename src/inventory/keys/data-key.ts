import { createCipheriv, createDecipheriv, createHmac, hkdfSync, randomBytes } from 'node:crypto';

const NONCE_BYTES = 12;
const TAG_BYTES = 16;

/** Encrypts and hashes with keys that are derived from 64 hexadecimal digits. */
export class DataKey {
  readonly #sealKey: Buffer;
  readonly #hashKey: Buffer;
  /** Names the key in the database, without giving it away. */
  readonly check: string;

  constructor(hex: string) {
    const derive = (use: string): Buffer => Buffer.from(hkdfSync('sha256', Buffer.from(hex, 'hex'), '', use, 32));
    this.#sealKey = derive('seal');
    this.#hashKey = derive('hash');
    this.check = this.hash('key check');
  }

  hash(text: string): string {
    return createHmac('sha256', this.#hashKey).update(text).digest('base64url').slice(0, 22);
  }

  /** The result opens only with the same `id`, so it cannot be moved to another row. */
  seal(id: string, value: unknown): Buffer {
    const nonce = randomBytes(NONCE_BYTES);
    const cipher = createCipheriv('aes-256-gcm', this.#sealKey, nonce).setAAD(Buffer.from(id));
    return Buffer.concat([nonce, cipher.update(JSON.stringify(value)), cipher.final(), cipher.getAuthTag()]);
  }

  /** Undefined if another key sealed it, or if it is damaged. */
  tryOpen<T>(id: string, sealed: Buffer): T | undefined {
    try {
      const nonce = sealed.subarray(0, NONCE_BYTES);
      const decipher = createDecipheriv('aes-256-gcm', this.#sealKey, nonce, { authTagLength: TAG_BYTES });
      decipher.setAAD(Buffer.from(id)).setAuthTag(sealed.subarray(-TAG_BYTES));
      const text = Buffer.concat([decipher.update(sealed.subarray(NONCE_BYTES, -TAG_BYTES)), decipher.final()]);
      return JSON.parse(text.toString()) as T;
    } catch {
      return undefined;
    }
  }
}
