import { setTimeout } from 'node:timers/promises';
import { afterAll, beforeAll, expect, it, vi } from 'vitest';
import { editLine } from '../../plugins/edit-lines.js';
import { idsOf } from '../../plugins/history.js';
import { useChronicle } from '../../support/chronicle.js';
import { DATABASE } from './scratch.js';

/**
 * Starts Chronicle and a sender, which `connect` points at a new type's webhook. Returns `step`, which defines a test:
 * its function edits something, and returns the lines that the history should gain, as `[object id, ...lines]` each.
 */
export function useDay(sender, typeSpec, connect) {
  const chronicle = useChronicle('sqlite', { 'db.chronicle.url': `sqlite:${DATABASE}` });
  const expected = {};
  const seen = new Set();
  let type: Awaited<ReturnType<typeof chronicle.addType>>;

  beforeAll(async () => {
    await sender.open();
    type = await chronicle.addType(typeSpec);
    await connect(`${chronicle.url}/webhook${type.path}`, chronicle.key);
  });
  afterAll(async () => {
    await sender.stop();
    expect(sender.output).not.toContain('Refused a connection');
  });

  async function checkedVersions() {
    const histories = await Promise.all((await idsOf(type)).map((id) => type.versions(id)));
    const lines = histories.map((versions) => [versions[0].object_id, versions.map(editLine)]);
    expect(Object.fromEntries(lines)).toEqual(expected);
    return histories.flat();
  }

  return (name, edit) =>
    it(name, async () => {
      // Ghost's dates have whole seconds.
      const start = Math.floor(Date.now() / 1000) * 1000;
      for (const [id, ...lines] of await edit()) expected[id] = [...(expected[id] ?? []), ...lines];
      await vi.waitFor(checkedVersions, { timeout: 15_000, interval: 200 });
      // Long enough for an event too many to arrive, and for the next step to start in another second.
      await setTimeout(1000);
      for (const { log_id, change_date } of await checkedVersions()) {
        if (!seen.has(log_id)) expect(Date.parse(change_date)).toBeGreaterThanOrEqual(start);
        seen.add(log_id);
      }
    });
}
