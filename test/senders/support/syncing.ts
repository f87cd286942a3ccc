import { setTimeout } from 'node:timers/promises';
import { afterAll, beforeAll, expect, vi } from 'vitest';
import { freePort } from '../../faults/support/processes.js';
import { editLines } from '../../plugins/edit-lines.js';
import { useChronicle } from '../../support/chronicle.js';
import { REACHES_LOOPBACK, sync } from '../../sync/stand-in.js';
import { DATABASE } from './scratch.js';

/** Starts Chronicle and a sender. Chronicle keeps its port, so that webhooks find it again after a stop. */
export function useSyncing(sender) {
  const chronicle = useChronicle('sqlite', async () => ({
    ...REACHES_LOOPBACK,
    'db.chronicle.url': `sqlite:${DATABASE}`,
    'chronicle.port': String(await freePort()),
  }));
  beforeAll(() => sender.open());
  afterAll(async () => {
    await sender.stop();
    expect(sender.output).not.toContain('Refused a connection');
  });

  async function whileStopped(edit) {
    await chronicle.stop();
    await edit();
    // A sender posts after it has answered the editor.
    await setTimeout(2000);
    await chronicle.start('sqlite', chronicle.flags);
  }
  return { chronicle, whileStopped };
}

/** What a successful sync says that it found, such as "1 new, 2 changed". */
export async function foundBySync(type, ...flags) {
  const { code, stdout, stderr } = await sync(type, ...flags);
  expect(code, stdout + stderr).toBe(0);
  return [...stdout.matchAll(/ read: ([^.\n]+)/g)].at(-1)?.[1];
}

/** Waits until an object's history ends with these lines. */
export function endsWith(type, id, ...lines) {
  const check = async () => expect((await editLines(type, id)).slice(-lines.length)).toEqual(lines);
  return vi.waitFor(check, { timeout: 15_000, interval: 200 });
}
