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
  await typesIn(app, name);
  // A bar would be drawn among the lines.
  const progress = new ProgressBar(context, 'versions', output === '-' && context.io.stdout.isTTY);
  const chunks = inChunks(
    (await app.loadTransfer()).export({ all, selection: new Selection(name), progress }),
  );
  try {
    await (output === '-'
      ? pipeline(chunks, context.io.stdout, { end: false })
      : save(context, chunks, output));
  } finally {
    progress.stop();
  }
  context.tell(
    `Exported ${counted(progress.done, 'version')}.${all ? ' The export holds secrets: keep it private.' : ''}`,
  );
}

/** An earlier file of that name stays until the new one is whole and on disk. A device or pipe is written directly. */
async function save(context: Context, chunks: AsyncIterable<Buffer>, output: string): Promise<void> {
  const path = context.absolutePath(output);
  const existing = await stat(path).catch(() => undefined);
  const direct = existing !== undefined && !existing.isFile();
  const draft = direct ? path : `${path}.${randomBytes(4).toString('hex')}.part`;
  const file = createWriteStream(draft, { mode: 0o600, flush: !direct });
  try {
    await (path.endsWith('.gz') ? pipeline(chunks, createGzip(), file) : pipeline(chunks, file));
    if (!direct) await rename(draft, path);
  } catch (error) {
    if (!direct) await rm(draft, { force: true });
    throw invalid(`${output} was not written: ${messageOf(error)}`);
  }
}

/** Joins small pieces, since each write is a system call. */
async function* inChunks(pieces: AsyncIterable<string | Buffer>): AsyncGenerator<Buffer> {
  let held: Buffer[] = [];
  let bytes = 0;
  for await (const piece of pieces) {
    const buffer = typeof piece === 'string' ? Buffer.from(piece) : piece;
    held.push(buffer);
    bytes += buffer.length;
    if (bytes < CHUNK_BYTES) continue;
    yield* buffer.length < CHUNK_BYTES ? [Buffer.concat(held)] : [Buffer.concat(held.slice(0, -1)), buffer];
    held = [];
    bytes = 0;
  }
  yield Buffer.concat(held);
}
