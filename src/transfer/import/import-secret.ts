import type { App } from '../../app/open-app.js';
import { writeMeta } from '../../db/meta.js';
import { writeLocked } from '../../db/write-lock.js';
import { Secret } from '../../history/secret.js';
import type { HEADER, Line } from '../format.js';
import type { Messages } from '../progress.js';

/** Takes over an export's secret where nothing depends on this database's own, and else says what that costs. */
export async function settleSecret(app: App, header: Line<typeof HEADER>, messages: Messages): Promise<void> {
  const theirs = header.secret === undefined ? undefined : new Secret(header.secret);
  const check = theirs?.check ?? header.secret_check;
  if (check === undefined || check === app.secret.check) return;

  if (theirs && app.secret.isStored && (await replaceUnused(app, theirs))) {
    await app.secret.reload(app.database.db);
    messages.tell("This database had no history, and now keeps the export's secret in place of its own.");
    return;
  }
  const remedy = !app.secret.isStored
    ? 'chronicle.secret is set to another. To avoid this, set it to the old secret.'
    : theirs
      ? 'This database keeps its own, on which its history depends. To avoid this, import into an empty one.'
      : 'To avoid this, import an "export --all" into an empty database.';
  messages.warn(
    "The export was made with another secret. Its history arrives whole, but a sender's retry of an exported " +
      'delivery is stored again, a redelivery can bring back an erased object, and each redacted value shows ' +
      `one change at its next delivery. ${remedy}`,
  );
}

function replaceUnused(app: App, secret: Secret): Promise<boolean> {
  return writeLocked(app.database, async ({ db, clock }) => {
    if (clock.last_version_id > 0) return false;
    await writeMeta(db, 'secret', secret.value);
    await writeMeta(db, 'secret_check', secret.check);
    // Running servers read the secret again before they next record.
    clock.revision++;
    return true;
  });
}
