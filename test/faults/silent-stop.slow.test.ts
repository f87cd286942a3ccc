import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { createDatabase, ENGINES, scratchFolder } from '../support/databases.js';
import { furnish, Load, serve } from './support/load.js';
import { PATIENTLY } from './support/processes.js';
import { startRelay } from './support/relay.js';

async function furnished(engine) {
  const { url, drop } = await createDatabase(engine);
  onTestFinished(drop);
  return { url, key: await furnish(url) };
}

describe.each(ENGINES.filter((engine) => engine !== 'sqlite'))(
  'when old connections to %s go silent',
  (engine) => {
    async function underLoad() {
      const { url, key } = await furnished(engine);
      const relay = await startRelay(url);
      const server = await serve(relay.url);
      const load = new Load(key, () => server.url);
      await load.progress();
      return { url, relay, server, load };
    }

    it('deliveries are answered, and recorded over new connections', async () => {
      const { url, relay, load } = await underLoad();
      relay.muteAll();
      await load.progress();
      await load.finishAndCheck(url);
    });

    it('SIGTERM ends the server', async () => {
      const { relay, server } = await underLoad();
      relay.muteAll();
      await server.stop();
      expect(server.output.stderr).toContain('Stopping once');
    });
  },
);

it('SIGTERM ends a server whose plugin keeps waiting for something', async () => {
  const folder = scratchFolder();
  onTestFinished(folder.remove);
  const plugin = join(folder.path, 'waiting.mjs');
  writeFileSync(plugin, `setInterval(() => {}, 1000); export default { id: 'Waiting', extract: () => [] };`);
  const server = await serve((await furnished('sqlite')).url, { CHRONICLE_PLUGINS: plugin });
  const exited = once(server.child, 'exit');
  server.child.kill('SIGTERM');
  await expect.poll(() => server.output.stderr, PATIENTLY).toContain('Stopping now');
  expect(await exited).toEqual([null, 'SIGTERM']);
});
