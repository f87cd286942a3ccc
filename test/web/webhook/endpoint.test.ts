import { brotliCompressSync, deflateSync, gzipSync } from 'node:zlib';
import { describe, expect, it, vi } from 'vitest';
import { minute } from '../../support/chronicle.js';
import { ENGINES } from '../../support/databases.js';
import { postSigned, setOptions, storedFailures, useChronicleWithNotes } from '../../support/notes.js';

const LIMIT = 600 * 1024;
const SLOW = { timeout: 20_000 };
const NOTE = { id: 'a', data: { text: 'hello' } };

function noteOfSize(size) {
  const empty = JSON.stringify({ id: 'a', data: '' });
  return JSON.stringify({ id: 'a', data: 'x'.repeat(size - empty.length) });
}

describe.each(ENGINES)('the webhook endpoint on %s', (engine) => {
  const chronicle = useChronicleWithNotes(engine, {
    'chronicle.max_body': '600kb',
    'chronicle.plugin.shop.unverifiable.secret': 'from the settings',
  });
  const notes = (options, rest) => chronicle.addType({ plugin: 'Notes', options, ...rest });
  const statusOf = async (reply) => (await reply).status;

  describe('replies', () => {
    it('201 with the log id, and the same id for a repeat', async () => {
      const type = await chronicle.addType();
      const first = await type.send(minute(0), { n: 1 });
      expect([first.status, first.body]).toEqual([201, { success: true, log_id: expect.any(Number) }]);
      const again = await type.send(minute(0), { n: 1 });
      expect([again.status, again.body]).toEqual([201, { ...first.body, duplicate: true }]);
    });

    it('201 with every log id of a batch', async () => {
      const { body } = await (await notes()).post([NOTE, { id: 'b' }]);
      expect(body.log_ids).toEqual([body.log_id, body.log_id + 1]);
    });

    it('200 to a ping and to a delivery without events', async () => {
      const type = await notes();
      for (const body of [{ ping: true }, []]) {
        const reply = await type.post(body);
        expect([reply.status, reply.body]).toEqual([200, { success: true, ignored: expect.any(String) }]);
      }
    });

    it.each([
      ['{"id":', /not valid JSON/],
      ['', /empty/],
      [{ action: 'update', date: minute(0) }, /object_id/],
      [{ id: 'a', action: 'shred', date: minute(0) }, /"shred"/],
      [{ id: 'a', action: 'update', date: '2025-02-30' }, /2025-02-30/],
    ])('400 to %j, naming the cause', async (body, cause) => {
      const reply = await (await chronicle.addType()).post(body);
      expect([reply.status, reply.body]).toEqual([
        400,
        { success: false, errors: [expect.stringMatching(cause)] },
      ]);
    });

    it('400 for a type without a plugin', async () => {
      await chronicle.app.catalogEditor.ensureType('shop', 'bare', 'test');
      const reply = await chronicle.request('/webhook/shop/bare', { body: NOTE });
      expect([reply.status, reply.body.errors[0]]).toEqual([400, expect.stringContaining('no plugin')]);
    });

    it.each(['/webhook/nowhere/x', '/webhook/shop/50%', '/webhook/shop', '/webhook/shop/x/y'])(
      '401, then 403, then 404 for %s',
      async (path) => {
        await notes({}, { source: 'other' });
        await notes();
        const keys = [null, 'f'.repeat(64), await chronicle.createKey('read')];
        keys.push(await chronicle.createKey('write', 'other'), chronicle.key);
        const statuses = keys.map((key) => statusOf(chronicle.request(path, { body: NOTE, key })));
        expect(await Promise.all(statuses)).toEqual([401, 401, 403, 403, 404]);
      },
    );

    it("403 for a key of another source, and 201 for the source's own", async () => {
      await notes({}, { source: 'other' });
      const type = await notes();
      expect(await statusOf(type.post(NOTE, { key: await chronicle.createKey('write', 'other') }))).toBe(403);
      expect(await statusOf(type.post(NOTE, { key: await chronicle.createKey('write', 'shop') }))).toBe(201);
    });

    it.each(['GET', 'PUT', 'DELETE', 'OPTIONS'])('405 to %s', async (method) => {
      const reply = await (await notes()).post(undefined, { method });
      expect([reply.status, reply.headers.get('allow')]).toEqual([405, 'POST']);
    });

    it('200 to HEAD, without a key and whether or not the type exists', async () => {
      for (const path of [(await notes()).path, '/no/such', '/'])
        expect(await statusOf(chronicle.request(`/webhook${path}`, { method: 'HEAD', key: null }))).toBe(200);
    });

    it("the type's success_status to a recorded delivery and to its repeat", async () => {
      for (const status of [200, 201]) {
        const type = await chronicle.addType({ options: { success_status: String(status) } });
        expect(await type.send(minute(0), {})).toMatchObject({
          status,
          body: { log_id: expect.any(Number) },
        });
        expect(await type.send(minute(0), {})).toMatchObject({ status, body: { duplicate: true } });
        expect(await statusOf(type.send('no date', {}))).toBe(400);
      }
      await expect(chronicle.addType({ options: { success_status: '204' } })).rejects.toThrow('200 or 201');
    });

    it('200 to the CloudEvents handshake', async () => {
      const headers = { 'webhook-request-origin': 'events.example.com' };
      const reply = await (await notes()).post(undefined, { method: 'OPTIONS', key: null, headers });
      expect([reply.status, reply.headers.get('webhook-allowed-origin')]).toEqual([
        200,
        'events.example.com',
      ]);
    });

    it('422 to content that fails a schema', async () => {
      expect(await statusOf((await notes({}, { source: 'strict' })).post(NOTE))).toBe(422);
    });

    it("500 when the plugin throws, without the plugin's message", async () => {
      const reply = await (await notes()).post({ ...NOTE, boom: true });
      expect(reply.status).toBe(500);
      expect(reply.text).not.toContain('Cannot read');
    });

    it('503 with Retry-After when the database cannot be reached', async () => {
      const type = await notes();
      const other = await chronicle.another();
      await other.app.database.close();
      const reply = await type.on(other).post(NOTE);
      await other.stop();
      expect([reply.status, reply.headers.get('retry-after')]).toEqual([503, '5']);
    });
  });

  describe('bodies', () => {
    it('takes 500 KB and exactly the limit, and refuses one byte more', async () => {
      const type = await notes();
      expect(await statusOf(type.post(noteOfSize(500 * 1024)))).toBe(201);
      expect(await statusOf(type.post(noteOfSize(LIMIT)))).toBe(201);
      const reply = await type.post(noteOfSize(LIMIT + 1));
      expect([reply.status, reply.body.errors[0]]).toEqual([413, expect.stringContaining('600KB')]);
    });

    it.each([
      ['gzip', gzipSync],
      ['GZIP', gzipSync],
      ['x-gzip', gzipSync],
      ['identity', gzipSync],
      ['deflate', deflateSync],
      ['br', brotliCompressSync],
      ['UTF-8', Buffer.from],
    ])('reads a body sent as %s, and counts the limit after decompression', async (encoding, compress) => {
      const type = await notes();
      const post = (body) =>
        statusOf(type.post(compress(body), { headers: { 'content-encoding': encoding } }));
      expect(await post(JSON.stringify(NOTE))).toBe(201);
      expect((await type.versions())[0].data).toEqual(NOTE.data);
      expect([await post(noteOfSize(LIMIT)), await post(noteOfSize(LIMIT + 1))]).toEqual([201, 413]);
    });

    it('refuses gzip that is cut short', async () => {
      const body = gzipSync(JSON.stringify(NOTE)).subarray(0, 20);
      expect(await statusOf((await notes()).post(body, { headers: { 'content-encoding': 'gzip' } }))).toBe(
        400,
      );
    });

    it('finds a type with any name, with or without a trailing slash', async () => {
      const { path } = await notes({}, { source: 'Zoë & co', name: 'a/b?50%' });
      for (const end of ['', '/', '/?from=here'])
        expect(await statusOf(chronicle.request(`/webhook${path}${end}`, { body: NOTE }))).toBe(201);
    });
  });

  describe('keys', () => {
    it('travel as a bearer token in any case, in X-API-Key, or as a Basic password', async () => {
      const type = await notes();
      const { key } = chronicle;
      for (const headers of [
        { authorization: `bearer ${key}` },
        { authorization: `BEARER  ${key}` },
        { 'x-api-key': key },
        { authorization: `Basic ${btoa(`anyone:${key}`)}` },
        { authorization: `Basic ${btoa('proxy:its own password')}`, 'x-api-key': key },
      ]) {
        expect(await statusOf(type.post(NOTE, { key: null, headers }))).toBe(201);
      }
    });

    it('travel in the URL only where the type allows it, and the plugin never sees them there', async () => {
      const type = await notes({ key_in_url: 'no' });
      const post = () =>
        chronicle.request(`/webhook${type.path}?access_token=${chronicle.key}&v=2`, {
          body: NOTE,
          key: null,
        });
      const refused = await post();
      expect([refused.status, refused.body.errors[0]]).toEqual([401, expect.stringContaining('key_in_url')]);
      await setOptions(type, { key_in_url: 'yes' });
      expect(await statusOf(post())).toBe(201);
      expect((await type.versions())[0].metadata).toEqual({ url: `/webhook${type.path}?v=2` });
    });

    it('stop working on a second server once revoked, as does a changed type', async () => {
      const type = await notes();
      const other = await chronicle.another();
      try {
        const { keys } = chronicle.app;
        const key = await keys.create({ name: 'brief', scope: 'write', sourceId: null }, 'test');
        expect(await statusOf(type.on(other).post(NOTE, { key }))).toBe(201);
        await keys.revoke(
          (await keys.list()).find(({ name }) => name === 'brief'),
          'test',
        );
        await expect.poll(() => statusOf(type.on(other).post(NOTE, { key })), SLOW).toBe(401);
        expect(await statusOf(type.on(other).post(NOTE))).toBe(201);
        await setOptions(type, { secret: 'one' });
        await expect.poll(() => statusOf(type.on(other).post(NOTE)), SLOW).toBe(401);
      } finally {
        await other.stop();
      }
    });
  });

  describe('a type with a secret', () => {
    it('needs the signature and nothing else', async () => {
      const type = await notes({ secret: 'one' });
      expect(await statusOf(postSigned(type, NOTE, 'one'))).toBe(201);
      expect(await statusOf(postSigned(type, NOTE, 'other', { key: chronicle.key }))).toBe(401);
      expect(await statusOf(type.post(NOTE))).toBe(401);
      expect(await statusOf(type.post('{"id":'))).toBe(401);
      expect(await type.versions()).toHaveLength(1);
      expect(await storedFailures(chronicle, type)).toEqual([]);
    });

    it('takes either of two secrets', async () => {
      const type = await notes({ secret: 'one, two' });
      const statuses = ['one', 'two', 'three'].map((secret) => statusOf(postSigned(type, NOTE, secret)));
      expect(await Promise.all(statuses)).toEqual([201, 201, 401]);
    });

    it('needs a key as well with require_key', async () => {
      const type = await notes({ secret: 'one', require_key: 'yes' });
      const keys = [null, await chronicle.createKey('read'), chronicle.key];
      const statuses = keys.map((key) => statusOf(postSigned(type, NOTE, 'one', { key })));
      expect(await Promise.all([...statuses, statusOf(type.post(NOTE))])).toEqual([401, 403, 201, 401]);
    });

    it('answers a ping without either, unlike a type that has no secret', async () => {
      const ping = async (options) => statusOf((await notes(options)).post({ ping: true }, { key: null }));
      expect([await ping({ secret: 'one', require_key: 'yes' }), await ping({})]).toEqual([200, 401]);
    });

    it('lets nothing in if its plugin checks no signatures', async () => {
      const type = await chronicle.addType({ plugin: 'DatoCMS', name: 'unverifiable' });
      expect(await statusOf(type.post({ event_type: 'update', entity: { id: 'a' } }))).toBe(401);
    });

    it('notes a body over the limit only if a key vouches for it', async () => {
      const type = await notes({ secret: 'one' });
      for (const key of [null, chronicle.key])
        expect(await statusOf(type.post(noteOfSize(LIMIT + 1), { key }))).toBe(413);
      expect(await storedFailures(chronicle, type)).toMatchObject([{ status: 413, body: null }]);
    });
  });

  it('counts the requests that it turns away, and does not write for each', async () => {
    const type = await notes();
    const write = vi.spyOn(chronicle.app.database, 'write');
    await Promise.all(Array.from({ length: 40 }, () => type.post(NOTE, { key: 'wrong' })));
    expect(write.mock.calls.length).toBeLessThan(10);
    write.mockRestore();
    const counts = async () =>
      (await chronicle.app.requestCounts.list()).filter(({ typeId }) => typeId === type.tracked.id);
    await expect.poll(counts, SLOW).toMatchObject([{ outcome: 'no-key', total: 40 }]);
    await type.post(NOTE, { key: null });
    await expect.poll(counts, SLOW).toMatchObject([{ outcome: 'no-key', total: 41 }]);
    expect(await storedFailures(chronicle, type)).toEqual([]);
  });
});
