import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { subscribeTo, useMail } from '../notify/mail-server.js';
import { scratchFolder } from '../support/databases.js';
import { startChronicle } from '../transfer/support.js';
import { REACHES_LOOPBACK, standIn, sync } from './stand-in.js';

async function listing(chronicle, items) {
  const { url } = await standIn(() => ({ body: items }));
  return chronicle.addType({ plugin: 'JsonUrl', options: { api_url: url, object_id: '$.id' } });
}

it('a sync refuses an object that fails a schema, and records the others', async () => {
  const folder = scratchFolder();
  onTestFinished(folder.remove);
  const file = join(folder.path, 'schema.json');
  writeFileSync(file, JSON.stringify({ properties: { price: { type: 'number' } } }));
  const chronicle = await startChronicle('sqlite', {
    ...REACHES_LOOPBACK,
    'chronicle.schemas.base.file': file,
  });
  const type = await listing(chronicle, [
    { id: 'bad', price: 'free' },
    { id: 'good', price: 5 },
  ]);

  expect(await sync(type)).toMatchObject({ code: 2, stderr: expect.stringContaining('fails at /price') });
  expect([(await type.object('bad')).status, (await type.object('good')).status]).toEqual([404, 200]);
});

describe('mail', () => {
  const { smtp, chronicle } = useMail('sqlite', REACHES_LOOPBACK);

  it('tells of what a later sync finds, and not of the first load', async () => {
    const items = [
      { id: 'tea', price: 5 },
      { id: 'coffee', price: 7 },
    ];
    const type = await listing(chronicle, items);
    const email = await subscribeTo(type);
    await sync(type);
    items[0].price = 6;
    await sync(type);

    const { text } = await smtp.received(email);
    expect(text).toContain('price (changed)\n  - 5\n  + 6');
    expect(text).not.toContain('coffee');
    expect(smtp.to(email)).toHaveLength(1);
  });
});
