import { createInterface } from 'node:readline';
import { buffer } from 'node:stream/consumers';
import { decodeText } from '../json/decode-text.js';
import { invalid } from '../lib/refusal.js';
import type { Surroundings } from './context.js';

/** Reads one line from standard input, without the byte-order mark and line ending that shells and editors add. */
export async function readPassword(io: Surroundings): Promise<string> {
  const password = decodeText(await buffer(io.stdin), 'The password').replace(/[\r\n]+$/, '');
  if (/[\r\n]/.test(password)) throw invalid('Standard input must hold the password alone, on one line.');
  return password;
}

/** Asks twice on the terminal, without showing what is typed. */
export async function promptForPassword(io: Surroundings): Promise<string> {
  // With no output to write to, readline echoes nothing.
  const terminal = createInterface({ input: io.stdin, terminal: true, historySize: 0 });
  const lines = terminal[Symbol.asyncIterator]();
  const ask = async (prompt: string): Promise<string> => {
    io.stderr.write(prompt);
    const { done, value } = await lines.next();
    io.stderr.write('\n');
    if (done) throw invalid('No password was typed, so nothing was changed.');
    return value;
  };
  try {
    const password = await ask('Password: ');
    if ((await ask('Again: ')) !== password)
      throw invalid('The two passwords differ, so nothing was changed.');
    return password;
  } finally {
    terminal.close();
  }
}
