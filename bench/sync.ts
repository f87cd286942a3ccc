import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { readLockState } from '../src/db/write-lock.js';
import { printTable, whole } from './measure.js';
import { MAIN, peakOf, Rig } from './rig.js';

const OBJECTS = 100_000;
const PAGE = 500;

/** A first sync of many objects, and a second that finds nothing new, on SQLite. */
export function sync(): Promise<void> {
  return Rig.use(async (rig) => {
    const server = createServer((request, response) => {
      const from = Number(request.url?.slice(1));
      if (from + PAGE < OBJECTS) response.setHeader('link', `</${from + PAGE}>; rel="next"`);
      response.end(JSON.stringify(Array.from({ length: PAGE }, (_, index) => product(from + index))));
    });
    await once(server.listen(0, '127.0.0.1').unref(), 'listening');
    const { databaseUrl } = await rig.install('sqlite');
    await rig.withApp(databaseUrl, async ({ catalog, catalogEditor }) => {
      const storedOptions = {
        api_url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/0`,
        object_id: '$.id',
      };
      const fields = { name: 'listed', description: '', pluginId: 'JsonUrl', storedOptions };
      await catalogEditor.addType(await catalog.source('bench'), fields, 'bench');
    });

    const rows = [['Sync', 'Seconds', 'Peak memory', 'Versions stored']];
    let stored = 0;
    for (const name of ['First', 'Second']) {
      const started = performance.now();
      const peak = await peakOf(
        rig.start([MAIN, 'sync', '--set', 'chronicle.outbound.allow=loopback'], databaseUrl),
      );
      const seconds = (performance.now() - started) / 1000;
      const { lastIds } = await rig.withApp(databaseUrl, ({ database }) => readLockState(database.db));
      rows.push([name, whole(seconds), `${whole(peak)} MB`, whole(lastIds.version - stored)]);
      stored = lastIds.version;
    }
    server.close();
    printTable(`Sync of ${whole(OBJECTS)} objects`, rows);
  });
}

function product(id: number): object {
  return {
    id,
    name: `Product ${id}`,
    price: id % 90,
    tags: ['tea', `lot ${id % 50}`],
    description: `Picked in garden ${id}. `.repeat(40),
  };
}
