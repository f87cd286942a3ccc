import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it, onTestFinished, vi } from 'vitest';
import { SeededRandom } from '../../../src/cli/demo/seeded-random.js';
import { SILENCE_SECONDS } from '../../../src/db/engines/dialect.js';
import { Chronicle } from '../../support/chronicle.js';
import { ENGINES } from '../../support/databases.js';
import { expectSound } from '../../support/soundness.js';
import { serve } from '../support/load.js';
import { PATIENTLY } from '../support/processes.js';
import { startRelay } from '../support/relay.js';
import { ReplicatedPostgres, rowsOf } from '../support/replicated-postgres.js';
import { SendersModel } from '../support/senders-model.js';

// The seed fixes the order of the faults. What each of them hits depends on timing too.
const SEED = Number(process.env.SIMULATION_SEED ?? Math.floor(Math.random() * 2 ** 31));
const FAULTS = Number(process.env.SIMULATION_FAULTS ?? 40);
const STATEMENTS = [/for update/, /chronicle_snapshots/, /commit(?!ted)/, /select/];
/** How many of every hundred faults are of each kind. */
const SHARES = { cut: 22, cutAfter: 24, stall: 20, stallAt: 20, kill: 9, longStall: 1, failOver: 4 };

it.runIf(ENGINES.includes('postgres'))(
  `two servers keep a true history through ${FAULTS} faults`,
  { timeout: 300_000 + FAULTS * 5000 },
  async () => {
    console.log(`Simulation seed: SIMULATION_SEED=${SEED}`);
    const random = new SeededRandom(SEED);
    const postgres = new ReplicatedPostgres();
    onTestFinished(() => postgres.remove());
    await postgres.primary.create();
    const founder = await new Chronicle().start('postgres', { 'db.chronicle.url': postgres.primary.url });
    const dated = await founder.addType({ name: 'dated' });
    const undated = await founder.addType({ name: 'undated', options: { change_date: 'arrival' } });
    await founder.stop();
    await postgres.addStandby();

    const sites = [];
    for (let count = 0; count < 2; count++) {
      const relay = await startRelay(postgres.primary.url);
      sites.push({ relay, server: await serve(relay.url) });
    }
    const model = new SendersModel(new SeededRandom(SEED + 1), founder.key, () =>
      sites.map(({ server }) => server.url),
    );
    onTestFinished(() => model.stop());
    const progress = (count) => {
      const goal = model.counts.acknowledged + count;
      return vi.waitFor(() => expect(model.counts.acknowledged).toBeGreaterThanOrEqual(goal), {
        ...PATIENTLY,
        interval: 10,
      });
    };
    const stallFor = async ({ relay }, stalled, time) => {
      // The statement may never come, if every sender is waiting for the other server.
      await Promise.race([stalled, sleep(1000)]);
      await sleep(time);
      relay.releaseAll();
    };

    const faults = {
      cut: ({ relay }) => relay.cutAll(),
      cutAfter: ({ relay }) => relay.cutAfter(random.pick(STATEMENTS)),
      stall: (site) => stallFor(site, site.relay.muteAll(), random.below(400)),
      stallAt: (site) => stallFor(site, site.relay.stallAt(random.pick(STATEMENTS)), random.below(400)),
      longStall: (site) =>
        stallFor(site, site.relay.stallAt(random.pick(STATEMENTS)), (SILENCE_SECONDS + 2) * 1000),
      async kill(site) {
        await site.server.stop('SIGKILL');
        site.server = await serve(site.relay.url);
      },
      async failOver() {
        const safe = model.storedNames();
        await postgres.startLagging();
        await progress(1 + random.below(8));
        await postgres.failOver();
        const rows = await rowsOf(postgres.primary.url, 'select changed_by from chronicle_versions');
        const names = new Set(rows.map((row) => String(row.changed_by)));
        expect(safe.filter((name) => !names.has(name))).toEqual([]);
        model.failedOver(names);
        for (const { relay } of sites) relay.leadTo(postgres.primary.url);
        await postgres.addStandby();
      },
    };
    const kinds = Object.keys(SHARES);
    const weighted = kinds.flatMap((kind) => Array(SHARES[kind]).fill(kind));
    const done = Object.fromEntries(kinds.map((kind) => [kind, 0]));
    for (let count = 0; count < FAULTS; count++) {
      // Even a short run has every kind.
      const kind = kinds[count] ?? random.pick(weighted);
      await progress(6);
      await faults[kind](random.pick(sites));
      done[kind]++;
    }
    for (const { relay } of sites) relay.releaseAll();
    await progress(20);
    await model.stop();
    console.log('Faults:', done, 'Deliveries:', model.counts);

    const reader = await new Chronicle().start('postgres', { 'db.chronicle.url': postgres.primary.url });
    onTestFinished(() => reader.stop());
    const types = { dated: dated.on(reader), undated: undated.on(reader) };
    await model.expectHistory(types);
    for (const type of Object.values(types)) await expectSound(type, { unusedPaths: true });
  },
);
