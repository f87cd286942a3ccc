import { createHmac } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll } from 'vitest';
import { failedById, listFailed } from '../../src/ingest/failed/failed-table.js';
import { useChronicle } from './chronicle.js';
import { scratchFolder } from './databases.js';

/** A user's plugin that signs, pings and needs no dates. It throws on `boom` until the option `mended` is set. */
const PLUGIN = `
import { createHmac, timingSafeEqual } from 'node:crypto';
export default {
  id: 'Notes',
  description: 'Notes from a notebook.',
  setup: ['Open the <notebook> and add the URL.'],
  isPing: (delivery) => delivery.json().ping === true,
  async verify({ headers, body }, secret) {
    const expected = createHmac('sha256', secret).update(body).digest();
    return timingSafeEqual(Buffer.from(headers['x-notes-signature'], 'hex'), expected);
  },
  extract(delivery, options) {
    return [delivery.json()].flat().map((note) => {
      if (note.boom && !options.mended) throw new Error('Cannot read ' + JSON.stringify(note.data));
      return {
        objectId: note.id,
        action: note.action ?? 'update',
        data: note.data,
        deliveryId: delivery.headers['x-notes-delivery'],
        metadata: { url: delivery.url },
      };
    });
  },
};`;

/** A server that has the plugin Notes, and a schema that wants a `name` in the source `strict`. */
export function useChronicleWithNotes(engine, flags = {}) {
  let folder: ReturnType<typeof scratchFolder>;
  afterAll(() => folder.remove());
  return useChronicle(engine, () => {
    folder = scratchFolder();
    const [plugin, schema] = ['notes.mjs', 'named.json'].map((name) => join(folder.path, name));
    writeFileSync(plugin, PLUGIN);
    writeFileSync(schema, '{"type":"object","required":["name"]}');
    return {
      'chronicle.plugins': plugin,
      'chronicle.schemas.named.file': schema,
      'chronicle.schemas.named.in': 'strict',
      ...flags,
    };
  });
}

/** Posts a note with a signature, and with no key unless `options` give one. */
export function postSigned(type, note, secret, options = {}) {
  const body = JSON.stringify(note);
  const headers = { 'x-notes-signature': createHmac('sha256', secret).update(body).digest('hex') };
  return type.post(body, { key: null, ...options, headers });
}

export async function setOptions({ chronicle, tracked }, options) {
  const current = await chronicle.app.catalog.typeById(tracked.id);
  const storedOptions = { ...current.storedOptions, ...options };
  await chronicle.app.catalogEditor.changeType(current, { ...current, storedOptions }, 'test');
}

/** The failed deliveries as they are stored, oldest first. */
export async function storedFailures({ app }, type) {
  const all = await listFailed(app.database.db, { order: 'asc', limit: 1000, typeId: type?.tracked.id });
  return Promise.all(all.map(({ id }) => failedById(app.database.db, id)));
}

/** Every cell of the failed deliveries, as one text. */
export async function failedTableText({ app }) {
  return (await app.database.db('chronicle_failed_deliveries')).flatMap(Object.values).join(' ');
}
