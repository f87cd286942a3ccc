import { expect, it } from 'vitest';
import { spawnCli } from '../support/cli.js';

import { startChronicle } from '../transfer/support.js';
import { REACHES_LOOPBACK, standIn, sync } from './stand-in.js';

it('a sync that was killed deletes nothing, and stores each object once when it runs again', async () => {
  const chronicle = await startChronicle('sqlite', REACHES_LOOPBACK);
  let command = null;
  const { url } = await standIn(({ url }) => {
    const page = Number(url.searchParams.get('page'));
    if (page === 2) command?.child.kill('SIGKILL');
    const body = Array.from({ length: 100 }, (_, index) => ({ id: page * 100 + index }));
    return { body, headers: page < 3 ? { link: `<?page=${page + 1}>; rel="next"` } : {} };
  });
  const type = await chronicle.addType({ plugin: 'JsonUrl', options: { api_url: url, object_id: '$.id' } });
  await type.record([{ objectId: '399', data: { id: 399 } }]);

  command = spawnCli(['sync'], chronicle.cliOptions());
  await command.finished;
  command = null;
  const { stdout, stderr } = await sync(type);
  expect(stderr).toContain('Waiting for it');
  expect(stdout).toContain('400 objects read: 199 new');
  const { total } = await chronicle.app.database.db('chronicle_versions').count({ total: '*' }).first();
  expect(total).toBe(400);
});
