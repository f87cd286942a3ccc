import { createHmac, createSecretKey, type KeyObject, randomBytes } from 'node:crypto';
import type { Database, Db } from '../db/database.js';
import { readMeta, readOrCreateMeta } from '../db/meta.js';

/** The installation's secret, and the keyed digests that are taken with it. */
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

  /** Sixteen bytes. `purpose` keeps a digest made for one use from being good for another. */
  digest(purpose: string, content: string | Buffer): Buffer {
    return createHmac('sha256', this.key).update(`${purpose}\n`).update(content).digest().subarray(0, 16);
  }
}
