import { createCipheriv, createDecipheriv, randomBytes, scryptSync } from 'node:crypto';
import { SharedStateError } from '../../errors/error.js';

const ALGORITHM = 'aes-256-gcm';
const [NONCE_BYTES, TAG_BYTES] = [12, 16];

/** Encrypts the values of rows. A row's id is authenticated too, so a value that is copied to another row is useless. */
export class Cipher {
  private derived?: Buffer;

  constructor(private readonly secret?: string) {}

  /** Throws if there is no secret. The secret may be a phrase, so the key is made with a slow function. */
  key(): Buffer {
    if (!this.secret) {
      const problem = 'Logins are encrypted in the database, and MCPFIND_ENCRYPTION_KEY is not set.';
      const fix = 'Set it to the same text of 32 characters or more on every replica, and restart them.';
      throw new SharedStateError('config', `${problem} ${fix}`);
    }
    this.derived ??= scryptSync(this.secret, 'mcpfind logins', 32);
    return this.derived;
  }

  encrypt(id: string, text: string): string {
    const nonce = randomBytes(NONCE_BYTES);
    const cipher = createCipheriv(ALGORITHM, this.key(), nonce).setAAD(Buffer.from(id));
    return Buffer.concat([nonce, cipher.update(text), cipher.final(), cipher.getAuthTag()]).toString('base64');
  }

  decrypt(id: string, encrypted: string): string {
    const [key, bytes] = [this.key(), Buffer.from(encrypted, 'base64')];
    try {
      const decipher = createDecipheriv(ALGORITHM, key, bytes.subarray(0, NONCE_BYTES), { authTagLength: TAG_BYTES });
      decipher.setAAD(Buffer.from(id)).setAuthTag(bytes.subarray(-TAG_BYTES));
      return Buffer.concat([decipher.update(bytes.subarray(NONCE_BYTES, -TAG_BYTES)), decipher.final()]).toString();
    } catch {
      throw new SharedStateError(
        'config',
        "A stored login can't be decrypted: MCPFIND_ENCRYPTION_KEY is not the key that it was stored with, or its row " +
          'was changed. Set the right key, and restart. If that key is lost, log out of the server, and log in again.',
      );
    }
  }
}
