import { rowsByDigest } from '../../db/queries.js';
import { originDigest, RECEIPTS } from '../../history/tables/receipts.js';
import { formatInstant } from '../../json/dates.js';
import type { JsonObject } from '../../json/value.js';
import { checkLine, type Line } from '../format.js';
import { Batch } from '../import/batch.js';
import { AccountImport } from '../import/import-accounts.js';
import { CatalogImport } from '../import/import-catalog.js';
import type { ImportOptions } from '../import/import-file.js';
import { versionBatch } from '../import/import-versions.js';
import type { TransferNeeds } from '../needs.js';
import type { Progress } from '../progress.js';
import { eventOf, originOf, timeOf } from './log-event.js';
import { PhpCatalog, refuseReserved } from './php-catalog.js';
import type { PhpDatabase, RowOf } from './php-database.js';

export interface PhpImportOptions extends ImportOptions {
  /** New names for sources, by their old ones. */
  renames: Readonly<Record<string, string>>;
  progress: Progress;
}

/** What common UTF-8 characters look like when read as Latin-1. */
const MOJIBAKE = /Ã[\u00a0-\u00bf]|â€|ðŸ/;

/** Copies what a PHP Chronicle database has and this one lacks. */
export async function importPhp(
  needs: TransferNeeds,
  php: PhpDatabase,
  options: PhpImportOptions,
): Promise<void> {
  const { selection, report, actor, renames } = options;
  // Logs, then types, then sources: in this order, a type or source created meanwhile is never mistaken for a
  // deleted one.
  const logs = await php.logExtent();
  const typeRows = await php.rows('types');
  const phpCatalog = new PhpCatalog(await php.rows('sources'), typeRows, renames, report.messages);
  const sources = phpCatalog.sources.filter((line) => selection.takes(line));
  const types = phpCatalog.types.filter((line) => selection.takes(line));
  if (!selection.matched) return;
  refuseReserved(sources);

  const catalog = new CatalogImport(needs, report, actor);
  for (const line of sources) await catalog.addSource(line);
  for (const line of types) await catalog.addType(line);
  await copyAccounts(needs, php, options);
  options.progress.start(logs.count);
  await copyLogs(needs, php, { phpCatalog, catalog, lastId: logs.lastId }, options);
}

async function copyAccounts(
  needs: TransferNeeds,
  php: PhpDatabase,
  { report, actor }: PhpImportOptions,
): Promise<void> {
  const accounts = new AccountImport(needs, report, actor);
  // A zero date still says that a key was revoked.
  const time = (text: string | null): string | null =>
    text === null ? null : formatInstant(timeOf(text) ?? 0);

  const emails = new Set<string | undefined>();
  for (const row of await php.rows('users')) {
    const email = row.email?.trim().toLowerCase();
    if (emails.has(email))
      report.warnOfRow(
        `User ${row.user_id} has the email of an earlier one but for its case. The earlier password is kept.`,
      );
    emails.add(email);
    const line = {
      kind: 'user',
      email: row.email,
      name: row.name ?? '',
      role: 'admin',
      password_hash: row.password_hash || null,
      google_id: row.google_id || null,
      created_at: time(row.created_at ?? ''),
      last_login_at: time(row.last_login_at),
    };
    await copy(`User ${row.user_id}`, line, (user: Line<'user'>) => accounts.addUser(user));
  }
  for (const row of await php.rows('api_keys')) {
    const line = {
      kind: 'key',
      name: row.name?.trim() ? row.name : `key-${row.api_key_id}`,
      hash: row.key_hash?.toLowerCase() ?? null,
      scope: 'write',
      source: null,
      created_at: time(row.created_at ?? ''),
      revoked_at: time(row.revoked_at),
    };
    await copy(`Key ${row.api_key_id}`, line, (key: Line<'key'>) => accounts.addKey(key));
  }

  async function copy<Checked extends Line>(
    where: string,
    line: JsonObject,
    add: (line: Checked) => Promise<void>,
  ): Promise<void> {
    try {
      await add(checkLine(line) as Checked);
    } catch (error) {
      report.reject(where, error);
    }
  }
}

/**
 * Every run looks at every row, since rows are not always committed in the order of their ids.
 * Only the rows that are new have their data read.
 */
async function copyLogs(
  needs: TransferNeeds,
  php: PhpDatabase,
  { phpCatalog, catalog, lastId }: { phpCatalog: PhpCatalog; catalog: CatalogImport; lastId: string },
  { selection, report, progress }: PhpImportOptions,
): Promise<void> {
  const versions = versionBatch(needs.recorder, report);
  let warned = false;
  const newRows = new Batch<RowOf<'logs'>>(async (rows) => {
    const data = await php.dataOf(rows.map(idOf));
    for (const row of rows) {
      const json = data.get(row.log_id);
      // The row has been deleted since it was listed.
      if (json === undefined) continue;
      const where = `Log row ${row.log_id}`;
      if (php.mayBeLatin1 && !warned && MOJIBAKE.test(`${row.object_id} ${row.updated_by} ${json}`)) {
        warned = true;
        report.messages.warn(
          `${where} has text that looks like UTF-8 that was read as Latin-1, such as Ã© for é. If PHP Chronicle ` +
            'shows it correctly, start again on an empty database, with --latin1.',
        );
      }
      const type = await catalog.typeOf(phpCatalog.typeWithId(row.type_id));
      const { event, repairs } = eventOf(row, json, type);
      if (repairs.length > 0) report.warnOfRow(`${where} is copied, but ${repairs.join(', and ')}.`);
      await versions.add({ where, type, event }, json?.length);
    }
  });

  for await (const page of php.logPages(lastId)) {
    const wanted = page.filter((row) => selection.takes(phpCatalog.typeWithId(row.type_id)));
    const rows = await notYetCopied(needs, wanted);
    report.known += wanted.length - rows.length;
    const sizes = await php.sizesOf(rows.map(idOf));
    for (const row of rows) await newRows.add(row, sizes.get(idOf(row)));
    progress.advance(page.length);
  }
  await newRows.flush();
  await versions.flush();
}

async function notYetCopied(needs: TransferNeeds, rows: readonly RowOf<'logs'>[]): Promise<RowOf<'logs'>[]> {
  const digests = rows.map((row) => originDigest(originOf(row)));
  const receipts = await rowsByDigest(needs.database.db, RECEIPTS, digests);
  const known = new Set(receipts.map(({ digest }) => digest.toString('hex')));
  return rows.filter((_, index) => !known.has(digests[index]?.toString('hex') as string));
}

function idOf(row: RowOf<'logs'>): string {
  return row.log_id as string;
}
