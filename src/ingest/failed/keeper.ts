import bytes from 'bytes';
import type { App } from '../../app/open-app.js';
import type { TrackedType } from '../../catalog/catalog.js';
import { messageOf } from '../../lib/refusal.js';
import { shorten } from '../../lib/text.js';
import { trimToBytes } from './caps.js';
import { insertFailed, type NewFailedDelivery } from './failed-table.js';
import { redactFailed } from './redact-failed.js';

const MAX_CAUSE_LENGTH = 4000;

/** The reasons that a sender is given, and for admins the message of an error behind them. */
export function causeOf({ reasons, cause }: { reasons: readonly string[]; cause?: unknown }): string {
  return shorten([...reasons, ...(cause ? [messageOf(cause)] : [])].join('\n'), MAX_CAUSE_LENGTH);
}

/** Stores failed deliveries, redacted, and holds the store to chronicle.failed.max_bytes. */
export class FailedKeeper {
  /** How many bytes this server may add before it measures the store again. */
  private room = 0;
  private trimming: Promise<number> | undefined;

  constructor(private readonly app: App) {}

  async keep(
    type: TrackedType | undefined,
    refused: Omit<NewFailedDelivery, 'typeId' | 'redactedWith'>,
  ): Promise<void> {
    const { app } = this;
    const asSent = { ...refused, typeId: type?.id ?? null, redactedWith: null };
    const failed = await redactFailed(asSent, type ?? this.foreseenType(asSent), app.secret);
    const cap = app.settings.get('chronicle.failed.max_bytes');
    if (failed.body && failed.body.length > cap / 2) {
      failed.body = null;
      failed.cause += `\nThe body was not kept: it would fill over half of chronicle.failed.max_bytes (${bytes(cap)}).`;
    }
    const size = await insertFailed(app.database, failed);
    this.room -= size;
    if (this.room >= 0) return;
    this.trimming ??= trimToBytes(app).finally(() => {
      this.trimming = undefined;
    });
    this.room = await this.trimming;
  }

  /** The settings can say what to redact for a type that has not been made yet. */
  private foreseenType({ source, typeName: name }: NewFailedDelivery): TrackedType {
    const blank = { id: 0, sourceId: 0, description: '', pluginId: null, storedOptions: {} };
    return this.app.catalog.resolve({ ...blank, name, markerScope: `${source}/${name}` }, source);
  }
}
