import { open } from 'node:fs/promises';
import { basename } from 'node:path';
import type { App } from '../../app/open-app.js';
import { maskPassword, targetFromUrl } from '../../config/database-target.js';
import { invalid, messageOf, notFound } from '../../lib/refusal.js';
import { counted } from '../../lib/text.js';
import { type ImportOptions, importFile } from '../../transfer/import/import-file.js';
import { Report } from '../../transfer/import/report.js';
import { importPhp } from '../../transfer/php/import-php.js';
import { PhpDatabase } from '../../transfer/php/php-database.js';
import { Selection } from '../../transfer/selection.js';
import { ACTOR, type Context } from '../context.js';
import { ProgressBar } from './progress-bar.js';

export interface ImportFlags {
  in?: string;
}

export interface PhpFlags extends ImportFlags {
  rename?: Record<string, string>;
  latin1?: boolean;
}

export async function runImport(context: Context, app: App, path: string, flags: ImportFlags): Promise<void> {
  const { chunks, size } = await openInput(context, path);
  const bar = new ProgressBar(context, 'bytes');
  async function* counting(): AsyncGenerator<Buffer> {
    for await (const chunk of chunks) {
      yield chunk;
      bar.advance(chunk.length);
    }
  }
  bar.start(size);
  const subject = path === '-' ? 'standard input' : basename(path);
  await reporting(app, { subject, unit: 'line', bar, flags }, (options) =>
    importFile(app, counting(), options),
  );
}

export async function runPhpImport(context: Context, app: App, url: string, flags: PhpFlags): Promise<void> {
  const target = targetFromUrl(url, app.settings.cwd, "PHP Chronicle's database URL");
  const php = await PhpDatabase.open(target, flags.latin1 ?? false);
  const bar = new ProgressBar(context, 'rows');
  try {
    await reporting(app, { subject: maskPassword(target.location), unit: 'row', bar, flags }, (options) =>
      importPhp(app, php, { ...options, renames: flags.rename ?? {}, progress: bar }),
    );
  } finally {
    await php.close();
  }
}

/** Runs an import, and says what it added even if it then failed. */
async function reporting(
  app: App,
  { subject, unit, bar, flags }: { subject: string; unit: string; bar: ProgressBar; flags: ImportFlags },
  work: (options: ImportOptions) => Promise<void>,
): Promise<void> {
  const report = new Report(bar);
  const selection = new Selection(flags.in);
  const failures: unknown[] = [];
  await work({ selection, report, actor: ACTOR }).catch((error) => failures.push(error));
  bar.stop();
  await report.finish(app.database, ACTOR, subject).catch((error) => failures.push(error));

  if (failures.some((error) => app.database.isOutage(error)))
    throw invalid(
      `The import stopped: ${messageOf(failures[0]).replace(/^.* - /s, '')}. Run it again to go on from there.`,
    );
  if (failures.length > 0) throw failures[0];
  if (!selection.matched) throw notFound(`There is no source or type "${flags.in}" in ${subject}.`);
  if (report.rejected > 0)
    throw invalid(
      `${counted(report.rejected, unit)} could not be imported; all else was. Mend what is named above and run the import again.`,
    );
}

async function openInput(
  context: Context,
  path: string,
): Promise<{ chunks: AsyncIterable<Buffer>; size: number | undefined }> {
  if (path === '-') return { chunks: context.io.stdin, size: undefined };
  const file = await open(context.absolutePath(path)).catch((error: NodeJS.ErrnoException) => {
    throw invalid(
      error.code === 'ENOENT' ? `There is no file ${path}.` : `${path} cannot be read: ${error.message}`,
    );
  });
  const stats = await file.stat();
  if (stats.isDirectory()) {
    await file.close();
    throw invalid(`${path} is a folder. Name a file that "chronicle export" wrote.`);
  }
  return { chunks: file.createReadStream(), size: stats.isFile() ? stats.size : undefined };
}
