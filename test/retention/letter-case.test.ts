import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, it } from 'vitest';
import { minute, useChronicle } from '../support/chronicle.js';
import { ENGINES } from '../support/databases.js';
import { failedTableText } from '../support/notes.js';

const MARKER = expect.stringMatching(/^\[redacted:[0-9a-f]{16}\]$/);

describe.each(ENGINES)('keys in another letter case on %s', (engine) => {
  const folder = mkdtempSync(join(tmpdir(), 'chronicle-case-'));
  const schema = { properties: { Tokens: { additionalProperties: { type: 'number' } } } };
  writeFileSync(join(folder, 'schema.json'), JSON.stringify(schema));
  afterAll(() => rmSync(folder, { recursive: true }));
  const chronicle = useChronicle(engine, { 'chronicle.schemas.tokens.file': join(folder, 'schema.json') });
  const dataOf = async (type) => (await type.object('a')).body.data;

  it('are redacted, with the marker that the exact spelling gets', async () => {
    const type = await chronicle.addType({ options: { redact: '/**/password' } });
    await type.sendStates([{ password: 'hunter2', user: { Password: 'hunter2' } }]);
    const data = await dataOf(type);
    expect(data).toEqual({ password: MARKER, user: { Password: data.password } });
  });

  it('are redacted in a failed delivery, and in a cause that quotes their value', async () => {
    const type = await chronicle.addType({ options: { redact: '/ACTION' } });
    const reply = await type.send(minute(0), { kept: 'plain-value' }, { action: 'quoted-secret' });
    expect(reply.text).toContain('quoted-secret');
    expect(await failedTableText(chronicle)).toContain('plain-value');
    expect(await failedTableText(chronicle)).not.toContain('quoted-secret');
  });

  it("are redacted in a schema's message", async () => {
    const type = await chronicle.addType({ options: { redact: '/tokens' } });
    const reply = await type.send(minute(0), { Tokens: { 'secret-key': 'text' } });
    expect(reply.text).toContain('fails at /Tokens:');
  });

  it('are erased, from failed deliveries too', async () => {
    const type = await chronicle.addType();
    await type.sendStates([{ Phone: '555-0100' }]);
    await type.send(minute(1), { PHONE: '555-0199' }, { action: 'unheard of' });
    expect(await failedTableText(chronicle)).toContain('555-0199');
    await chronicle.cli(['erase', 'a', '--in', type.fullName, '--path', '/phone', '--yes']);
    expect(await dataOf(type)).toEqual({ Phone: MARKER });
    expect(await failedTableText(chronicle)).not.toContain('555-0199');
  });

  it('are not ignored', async () => {
    const type = await chronicle.addType({ options: { ignore: '/etag' } });
    await type.sendStates([
      { etag: 1, ETag: 1 },
      { etag: 2, ETag: 2 },
    ]);
    expect((await type.versions())[1].changes).toMatchObject([{ path: '/ETag' }]);
  });
});
