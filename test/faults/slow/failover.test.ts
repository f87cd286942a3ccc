import { expect, it, onTestFinished } from 'vitest';
import { Chronicle, minute } from '../../support/chronicle.js';
import { ENGINES } from '../../support/databases.js';
import { expectSound } from '../../support/soundness.js';
import { PATIENTLY } from '../support/processes.js';
import { startRelay } from '../support/relay.js';
import { ReplicatedPostgres } from '../support/replicated-postgres.js';

it.runIf(ENGINES.includes('postgres')).each([0, 1, 2])(
  'a server whose commit a failover lost does not trust its cache, after %i commits by another',
  async (commits) => {
    const postgres = new ReplicatedPostgres();
    onTestFinished(() => postgres.remove());
    await postgres.primary.create();
    const relay = await startRelay(postgres.primary.url);
    const one = await new Chronicle().start('postgres', { 'db.chronicle.url': relay.url });
    const two = await one.another();
    onTestFinished(() => Promise.all([one.stop(), two.stop()]));
    const type = await one.addType();
    await postgres.addStandby();
    await postgres.startLagging();

    expect((await type.send(minute(0), { leaves: 'green' }, { id: 'tea' })).status).toBe(201);
    await postgres.failOver();
    relay.leadTo(postgres.primary.url);
    for (const server of [one, two])
      await expect.poll(async () => (await type.on(server).object('tea')).status, PATIENTLY).toBe(404);
    const roasts = ['light', 'dark'].slice(0, commits).map((roast) => ({ roast }));
    await type.on(two).sendStates(roasts, { id: 'coffee' });
    expect((await type.send(minute(1), { leaves: 'black' }, { id: 'tea' })).status).toBe(201);

    const found = async (path) =>
      (await one.api(`/changes?order=received&path=${path}`)).body.data.map(({ data }) => data);
    expect([await found('/leaves'), await found('/roast')]).toEqual([[{ leaves: 'black' }], roasts]);
    await expectSound(type);
  },
);
