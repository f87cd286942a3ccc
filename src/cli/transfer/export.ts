import { randomBytes } from 'node:crypto';
import { createWriteStream } from 'node:fs';
import { rename, rm, stat } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import { invalid, messageOf } from '../../lib/refusal.js';
import { counted } from '../../lib/text.js';
import { Selection } from '../../transfer/selection.js';
import type { Context } from '../context.js';
import { typesIn } from '../options.js';
import type { Services } from '../services.js';
import { ProgressBar } from './progress-bar.js';

export interface ExportFlags {
  all?: boolean;
  output?: string;
  in?: string;
}

const CHUNK_BYTES = 64 * 1024;

export async function runExport(
  context: Context,
  app: Services,
  { all = false, output = '-', in: name }: ExportFlags,
): Promise<void> {
  // Called only to refuse an unknown name before anything is written.
  await typesIn(app, name);
  // When the export itself goes to the terminal, a bar would be drawn among its lines.
  const progress = new ProgressBar(context, 'versions', output === '-' && context.io.stdout.isTTY);
  const chunks = inChunks(
    (await app.loadTransfer()).export({ all, selection: new Selection(name), progress }),
  );
  try {
    await (output === '-'
      ? pipeline(chunks, context.io.stdout, { end: false })
      : writeToFile(context, chunks, output));
  } finally {
    progress.stop();
  }
  context.tell(
    `Exported ${counted(progress.done, 'version')}.${all ? ' The export holds secrets: keep it private.' : ''}`,
  );
}

/**
 * Writes to a temporary file and renames it, so that an earlier export stays until the new one is complete.
 * A device or pipe cannot be replaced, so it is written directly.
 */
async function writeToFile(context: Context, chunks: AsyncIterable<Buffer>, output: string): Promise<void> {
  const path = context.absolutePath(output);
  const existing = await stat(path).catch(() => undefined);
  const isDeviceOrPipe = existing !== undefined && !existing.isFile();
  const writtenPath = isDeviceOrPipe ? path : `${path}.${randomBytes(4).toString('hex')}.part`;
  const file = createWriteStream(writtenPath, { mode: 0o600, flush: !isDeviceOrPipe });
  try {
    await (path.endsWith('.gz') ? pipeline(chunks, createGzip(), file) : pipeline(chunks, file));
    if (!isDeviceOrPipe) await rename(writtenPath, path);
  } catch (error) {
    if (!isDeviceOrPipe) await rm(writtenPath, { force: true });
    throw invalid(`${output} was not written: ${messageOf(error)}`);
  }
}

/** Joins small pieces, since each write is a system call. */
async function* inChunks(pieces: AsyncIterable<string | Buffer>): AsyncGenerator<Buffer> {
  let pending: Buffer[] = [];
  let bytes = 0;
  for await (const piece of pieces) {
    const buffer = typeof piece === 'string' ? Buffer.from(piece) : piece;
    pending.push(buffer);
    bytes += buffer.length;
    if (bytes < CHUNK_BYTES) continue;
    if (buffer.length < CHUNK_BYTES) {
      yield Buffer.concat(pending);
    } else {
      // A large piece is passed on as it is, to writeToFile copying it.
      yield Buffer.concat(pending.slice(0, -1));
      yield buffer;
    }
    pending = [];
    bytes = 0;
  }
  yield Buffer.concat(pending);
}
