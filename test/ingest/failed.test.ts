import { gzipSync } from 'node:zlib';
import { beforeEach, describe, expect, it, vi } from 'vitest';
import { trimToAge } from '../../src/ingest/failed/caps.js';
import { usageBySender } from '../../src/ingest/failed/usage.js';
import { minute } from '../support/chronicle.js';
import { spawnServer } from '../support/cli.js';
import { ENGINES } from '../support/databases.js';
import {
  failedTableText,
  postSigned,
  setOptions,
  storedFailures,
  useChronicleWithNotes,
} from '../support/notes.js';

const MARKER = /^\[redacted:[0-9a-f]{16}\]$/;
const BROKEN = { object_id: '$.wrong' };
const MENDED = { object_id: '$.id' };

describe.each(ENGINES)('failed deliveries on %s', (engine) => {
  const chronicle = useChronicleWithNotes(engine, { 'chronicle.plugin.shop.foreseen.redact': '/pw' });
  const notes = (options, rest) => chronicle.addType({ plugin: 'Notes', options, ...rest });
  const stored = () => storedFailures(chronicle);
  const event = (data, fields) => ({ id: 'a', action: 'update', date: minute(0), data, ...fields });
  const replay = async () => {
    const results = [];
    for await (const { status, reason } of chronicle.app.replayer.replayAll())
      results.push(status === 'failed' ? reason : status);
    return results;
  };
  const states = async (type) => (await type.versions()).map(({ data }) => data);

  beforeEach(() => chronicle.app.failedDeliveries.discardAll({ until: Date.now() }, 'test'));

  describe('are kept', () => {
    it('with their status, cause and the bytes that were sent', async () => {
      const type = await notes({}, { source: 'strict' });
      const bytes = Buffer.from([0x7b, 0xff, 0x00, 0x7d]);
      await type.post(gzipSync(bytes), { headers: { 'content-encoding': 'gzip' } });
      await chronicle.request('/webhook/strict/Zo%C3%AB', { body: '{}' });
      await type.post({ id: 'a', data: {} });
      await type.post({ id: 'a', data: 7, boom: true });
      expect(await stored()).toMatchObject([
        { status: 400, body: bytes, cause: expect.stringContaining('UTF-8') },
        { status: 404, body: Buffer.from('{}'), source: 'strict', typeName: 'Zoë', typeId: null },
        { status: 422, cause: expect.stringContaining('name') },
        { status: 500, cause: expect.stringContaining('Cannot read 7') },
      ]);
    });

    it('up to the largest body, and beyond it without one', async () => {
      const type = await notes();
      const limit = 10 * 1024 * 1024;
      for (const size of [limit, limit + 1]) await type.post('x'.repeat(size));
      expect((await stored()).map(({ status, body }) => [status, body?.length])).toEqual([
        [400, limit],
        [413, undefined],
      ]);
    });

    it('without credentials, wherever those travelled', async () => {
      const { key } = chronicle;
      const type = await notes({ key_in_url: 'yes' });
      const path = `/webhook${type.path}?access_token=${key}&token=hush&v=2`;
      const headers = {
        'x-api-key': key,
        cookie: 'hush',
        'x-gitlab-token': 'hush',
        'x-hub-signature-256': 'hush',
        'x-original-uri': path.replace('&token=hush', ''),
        'idempotency-key': 'kept',
        'ce-authid': 'kept',
      };
      await chronicle.request(path, { body: '{', headers });
      await chronicle.request(`/webhook${type.path}&access_token=${key}`, { body: '{' });
      const text = await failedTableText(chronicle);
      for (const secret of [key, 'hush']) expect(text).not.toContain(secret);
      expect(await stored()).toMatchObject([
        { url: `/webhook${type.path}?v=2`, headers: { 'idempotency-key': 'kept', 'ce-authid': 'kept' } },
        { status: 404 },
      ]);
    });

    it('for chronicle.failed.max_days', async () => {
      const type = await notes();
      for (const days of [31, 29]) {
        await type.post(`${days} days`);
        const { id } = (await stored()).at(-1);
        const row = chronicle.app.database.db('chronicle_failed_deliveries').where({ id });
        await row.update({ received_at: Date.now() - days * 86_400_000 });
      }
      await trimToAge(chronicle.app, new AbortController().signal);
      expect((await stored()).map(({ body }) => String(body))).toEqual(['29 days']);
    });

    it('within chronicle.failed.max_bytes, at the cost of the sender that holds most', async () => {
      const [type, signed] = [await notes(), await notes({ secret: 'one' })];
      const small = await chronicle.another({ 'chronicle.failed.max_bytes': '50kb' });
      try {
        await type.on(small).post('quiet', { key: chronicle.key });
        await postSigned(signed.on(small), { boom: true }, 'one');
        for (let count = 1; count <= 30; count++) await type.on(small).post(`loud ${count} `.padEnd(4000));
        const usage = await usageBySender(chronicle.app.database.db);
        expect(usage.reduce((sum, { bytes }) => sum + bytes, 0)).toBeLessThanOrEqual(50 * 1024);
        const bodies = (await stored()).map(({ body }) => String(body).trim());
        expect([...bodies.slice(0, 2), bodies.at(-1)]).toEqual(['quiet', '{"boom":true}', 'loud 30']);
        expect(bodies.length).toBeGreaterThan(10);
        await type.on(small).post('x'.repeat(60_000));
        expect((await stored()).at(-1)).toMatchObject({
          body: null,
          cause: expect.stringContaining('max_bytes'),
        });
      } finally {
        await small.stop();
      }
    });
  });

  describe('are replayed', () => {
    it('to where they would have landed, once the type is mended', async () => {
      const type = await chronicle.addType({ options: BROKEN });
      await type.send(minute(1), 'review');
      const [{ receivedAt }] = await stored();
      expect(await replay()).toEqual([expect.stringContaining('$.wrong')]);
      await setOptions(type, MENDED);
      await type.send(minute(0), 'draft');
      await type.send(minute(2), 'live');
      expect(await replay()).toEqual(['recorded']);
      const versions = await type.versions();
      expect(versions.map(({ data }) => data)).toEqual(['draft', 'review', 'live']);
      expect(Date.parse(versions[1].received_at)).toBe(receivedAt);
      expect(await stored()).toEqual([]);
    });

    it('in order of arrival, so that A, B, A with one date stay three versions', async () => {
      const type = await chronicle.addType({ options: BROKEN });
      for (const data of ['A', 'B', 'A', 'A']) await type.send(minute(0), data);
      await setOptions(type, MENDED);
      expect(await replay()).toEqual(['recorded', 'recorded', 'recorded', 'repeat']);
      expect(await states(type)).toEqual(['A', 'B', 'A']);
    });

    it('dated by their arrival if they have no date, and in the order of their batch', async () => {
      const type = await notes();
      await type.post([
        { id: 'a', action: 'delete', data: 1, boom: true },
        { id: 'a', action: 'create', data: 2 },
      ]);
      const [{ receivedAt }] = await stored();
      await vi.waitUntil(() => Date.now() > receivedAt);
      await type.post({ id: 'a', data: 3 });
      await setOptions(type, { mended: 'yes' });
      await replay();
      expect(await states(type)).toEqual([1, 2, 3]);
      expect(Date.parse((await type.versions())[0].change_date)).toBe(receivedAt);
    });

    it('once, even by two admins at the same time', async () => {
      const type = await notes();
      await type.post({ id: 'a', data: 1, boom: true });
      await setOptions(type, { mended: 'yes' });
      const [{ id }] = await stored();
      await Promise.all([chronicle.app.replayer.replay(id), chronicle.app.replayer.replay(id)]);
      expect(await states(type)).toEqual([1]);
    });

    it("to no second version, whether the sender's retry comes before or after", async () => {
      const type = await notes();
      const post = (data) =>
        type.post({ id: 'a', data, boom: true }, { headers: { 'x-notes-delivery': data } });
      await post('one');
      await post('two');
      await setOptions(type, { mended: 'yes' });
      await post('one');
      expect(await replay()).toEqual(['repeat', 'recorded']);
      expect((await post('two')).body.duplicate).toBe(true);
      expect(await states(type)).toHaveLength(2);
    });

    it('to no second version when another with the same date has followed the retry', async () => {
      const type = await chronicle.addType({ options: BROKEN });
      await type.send(minute(0), 'A');
      await setOptions(type, MENDED);
      for (const data of ['A', 'B']) await type.send(minute(0), data);
      expect(await replay()).toEqual(['repeat']);
      expect(await states(type)).toEqual(['A', 'B']);
    });

    it('as a batch that a later retry repeats as a whole', async () => {
      const type = await chronicle.addType({ options: { ...BROKEN, each: '$[*]' } });
      await type.post([event('A'), event('B')]);
      await setOptions(type, MENDED);
      expect(await replay()).toEqual(['recorded']);
      await type.post([event('A'), event('B')]);
      expect(await states(type)).toEqual(['A', 'B']);
    });

    it('never past a schema', async () => {
      await (await notes({}, { source: 'strict' })).post({ id: 'a', data: {} });
      expect(await replay()).toEqual([expect.stringContaining('The schema "named"')]);
    });

    it('into a type that was made or renamed since', async () => {
      await chronicle.request('/webhook/later/pages', { body: event(1) });
      expect(await replay()).toEqual([expect.stringContaining('no type "later/pages"')]);
      const { tracked } = await chronicle.addType({ source: 'later', name: 'pages' });
      await chronicle.app.failedDeliveries.applyTypes();
      await chronicle.app.catalogEditor.changeType(tracked, { ...tracked, name: 'leaves' }, 'test');
      expect(await replay()).toEqual(['recorded']);
    });

    it("never beyond their key's source", async () => {
      await notes();
      const type = await chronicle.addType({ source: 'private' });
      const key = await chronicle.createKey('write', 'shop');
      await chronicle.request('/webhook/shop/missing', { body: event(1), key });
      await chronicle.app.failedDeliveries.move((await stored())[0], type.tracked, 'test');
      expect(await replay()).toEqual([expect.stringContaining('limited to a source other than "private"')]);
      expect((await type.object('a')).status).toBe(404);
    });

    it('into a type with a secret only if they were signed, and had a key where one is required', async () => {
      const type = await notes();
      await type.post({ id: 'a', data: 'unsigned', boom: true });
      await setOptions(type, { secret: 'one' });
      await postSigned(type, { id: 'a', data: 'signed', boom: true }, 'one');
      await setOptions(type, { secret: 'two', mended: 'yes', require_key: 'yes' });
      const unsigned = expect.stringContaining('signed deliveries only');
      expect(await replay()).toEqual([unsigned, expect.stringContaining('require_key')]);
      await setOptions(type, { require_key: '' });
      expect(await replay()).toEqual([unsigned, 'recorded']);
      expect(await states(type)).toEqual(['signed']);
    });
  });

  describe('of a type that redacts', () => {
    it('lose the values at any depth, and are replayed with their markers', async () => {
      const type = await chronicle.addType({ options: { ...BROKEN, redact: '/u/*/pw' } });
      const body = event({ u: [{ pw: 'hunter2' }], n: 1 }, { previous: { u: [{ pw: 'hunter1' }] } });
      await type.post(Buffer.from(`\ufeff${JSON.stringify(body)}`, 'utf16le'));
      expect((await failedTableText(chronicle)).replaceAll('\0', '')).not.toContain('hunter');
      const { data } = JSON.parse((await stored())[0].body);
      expect(data).toEqual({ u: [{ pw: expect.stringMatching(MARKER) }], n: 1 });
      await setOptions(type, MENDED);
      await replay();
      expect(await states(type)).toEqual([data]);
    });

    it('lose a body that cannot be parsed', async () => {
      const type = await chronicle.addType({ options: { redact: '/pw' } });
      await type.post('{"pw": hunter2}');
      expect(await failedTableText(chronicle)).not.toContain('hunter');
      expect(await stored()).toMatchObject([
        { body: null, cause: expect.stringContaining('not valid JSON') },
      ]);
      expect(await replay()).toEqual([expect.stringContaining('not kept')]);
    });

    it.each(['one', `hunter "2" ${'tail '.repeat(100)}`])(
      'have a cause that does not quote %#',
      async (pw) => {
        const type = await chronicle.addType({ options: { redact: '/pw', change_date: '$.data.pw' } });
        expect((await type.send(minute(0), { pw })).text).toMatch(/\bone\b|hunter/);
        const [{ cause }] = await stored();
        expect(cause).toContain('change_date');
        expect(cause).not.toMatch(/\bone\b|hunter|tail/);
      },
    );

    it("keep a plugin's error message, and the key, out of the cause and the log", async () => {
      const { path } = await notes({ redact: '/pw', key_in_url: 'yes' });
      const flags = Object.entries({ ...chronicle.flags, 'chronicle.log_level': 'debug' });
      const server = await spawnServer(['serve', ...flags.flatMap((pair) => ['--set', pair.join('=')])]);
      const body = JSON.stringify({ id: 'a', data: { pw: 'hunter2' }, boom: true });
      const url = `${server.url}/webhook${path}?access_token=${chronicle.key}`;
      await fetch(url, { method: 'POST', body }).finally(() => server.stop());
      const written = server.output.stderr + (await failedTableText(chronicle));
      expect(server.output.stderr).toContain('notes.mjs');
      for (const secret of ['hunter', chronicle.key]) expect(written).not.toContain(secret);
    });

    it('are redacted when the type or its redact comes later', async () => {
      const type = await notes();
      await type.post({ id: 'a', data: { pw: 'hunter2' }, boom: true });
      await chronicle.request('/webhook/shop/users', { body: event({ pw: 'hunter2', n: 1 }) });
      await setOptions(type, { redact: '/pw' });
      const users = await chronicle.addType({ name: 'users', options: { redact: '/pw' } });
      await chronicle.app.failedDeliveries.applyTypes();
      expect(await failedTableText(chronicle)).not.toContain('hunter');
      await replay();
      await users.send(minute(1), { pw: 'hunter2', n: 2 });
      expect((await users.versions())[1].changes.map(({ path }) => path)).toEqual(['/n']);
    });

    it('are redacted again where release 0.1 passed over another letter case', async () => {
      const type = await chronicle.addType({ options: { ...BROKEN, redact: '/pw' } });
      await type.send(minute(0), {});
      await chronicle.app.database.db('chronicle_failed_deliveries').update({
        body: Buffer.from('{"data":{"PW":"hunter2"}}'),
        redacted_with: Buffer.from('/pw'),
      });
      await chronicle.app.failedDeliveries.applyTypes();
      expect(JSON.parse((await stored())[0].body).data.PW).toMatch(MARKER);
    });

    it('are redacted at once if the settings foresee the type', async () => {
      await chronicle.request('/webhook/shop/foreseen', { body: event({ pw: 'hunter2' }) });
      expect(JSON.parse((await stored())[0].body).data.pw).toMatch(MARKER);
    });

    it("make no second version after the sender's retry, but one that differs is recorded", async () => {
      const type = await chronicle.addType({ options: { ...BROKEN, redact: '/pw' } });
      await type.send(minute(0), { pw: 'hunter2', n: 1 });
      await type.send(minute(0), { pw: 'hunter2', n: 2 });
      await setOptions(type, MENDED);
      await type.send(minute(0), { pw: 'hunter2', n: 1 });
      expect(await replay()).toEqual(['repeat', 'recorded']);
    });

    it('are not filed under a marker when the id itself was redacted', async () => {
      const type = await chronicle.addType({ options: { ...BROKEN, redact: '/id' } });
      await type.send(minute(0), { id: 'inner' });
      await setOptions(type, MENDED);
      expect(await replay()).toEqual([expect.stringContaining('id was redacted')]);
    });
  });
});
