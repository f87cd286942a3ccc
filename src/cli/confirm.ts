import { createInterface } from 'node:readline';
import type { Surroundings } from './context.js';

/** Whether somebody can both see a question and answer it. */
export function isInteractive(io: Surroundings): boolean {
  return Boolean(io.stdin.isTTY && io.stdout.isTTY && io.stderr.isTTY);
}

/** Asks a question on the terminal. Anything but "y" or "yes" means no, and so does the end of the input. */
export async function confirm(io: Surroundings, question: string): Promise<boolean> {
  io.stderr.write(`${question} [y/N] `);
  const lines = createInterface({ input: io.stdin });
  const { value = '' } = await lines[Symbol.asyncIterator]().next();
  lines.close();
  return /^y(?:es)?$/i.test(value.trim());
}
