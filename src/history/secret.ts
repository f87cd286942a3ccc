import {
  createCipheriv,
  createDecipheriv,
  createHmac,
  createSecretKey,
  type KeyObject,
  randomBytes,
} from 'node:crypto';
import type { Database, Db } from '../db/database.js';
import { readMeta, readOrCreateMeta } from '../db/meta.js';

const SEALED = /^sealed:([\w-]{16}):([\w-]{22}):([\w-]+)$/;

/** The installation's secret, and the keyed digests and encryption that use it. */
export class Secret {
  private key: KeyObject;

  constructor(
    private text: string,
    /** Whether the secret is kept in the database rather than in the settings. */
    readonly isStored = false,
  ) {
    this.key = createSecretKey(Buffer.from(text));
  }

  /** Uses the configured secret, or else the one in the database, which is made on first use. */
  static async load(
    database: Database,
    configured: string | undefined,
    warn: (message: string) => void,
  ): Promise<Secret> {
    return database.retrying(async () => {
      const { db } = database;
      const secret = new Secret(
        configured ?? (await readOrCreateMeta(db, 'secret', randomBytes(32).toString('hex'))),
        configured === undefined,
      );
      const storedCheck = await readOrCreateMeta(db, 'secret_check', secret.check);
      if (storedCheck !== secret.check) {
        warn(
          'chronicle.secret is not the one that this database was started with. Until it is, repeats of earlier ' +
            'deliveries are stored again, erased objects can come back, and every redacted value shows one change.',
        );
      }
      return secret;
    });
  }

  get value(): string {
    return this.text;
  }

  /** Reads the secret again, if it is kept in the database. */
  async reload(db: Db): Promise<void> {
    if (!this.isStored) return;
    this.text = (await readMeta(db, 'secret')) ?? this.text;
    this.key = createSecretKey(Buffer.from(this.text));
  }

  /** A digest that tells two secrets apart without revealing either. */
  get check(): string {
    return this.digest('check', '').toString('hex');
  }

  /** Encrypts a text that must be stored and read again. One that is encrypted already stays as it is. */
  seal(text: string): string {
    if (SEALED.test(text)) return text;
    const nonce = randomBytes(12);
    const cipher = createCipheriv('aes-128-gcm', this.digest('seal', ''), nonce);
    const body = Buffer.concat([cipher.update(text), cipher.final()]);
    return ['sealed', ...[nonce, cipher.getAuthTag(), body].map((part) => part.toString('base64url'))].join(
      ':',
    );
  }

  /** The reverse of `seal`, or undefined if another secret sealed it. Other text stays as it is. */
  unseal(text: string): string | undefined {
    const [nonce, tag, body] = (SEALED.exec(text) ?? [])
      .slice(1)
      .map((part) => Buffer.from(part, 'base64url'));
    if (!nonce || !tag || !body) return text;
    const decipher = createDecipheriv('aes-128-gcm', this.digest('seal', ''), nonce).setAuthTag(tag);
    try {
      return Buffer.concat([decipher.update(body), decipher.final()]).toString();
    } catch {
      return undefined;
    }
  }

  /** Sixteen bytes. `purpose` keeps a digest made for one use from being good for another. */
  digest(purpose: string, content: string | Buffer): Buffer {
    return createHmac('sha256', this.key).update(`${purpose}\n`).update(content).digest().subarray(0, 16);
  }
}
