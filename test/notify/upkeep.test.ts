import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { Chronicle, minute } from '../support/chronicle.js';
import { ENGINES, scratchFolder } from '../support/databases.js';
import { numbersIn, outboxEmptied, rowsOf, subscribeTo, useMail } from './mail-server.js';

describe.each(ENGINES)('mail beside erasure and import on %s', (engine) => {
  const { smtp, chronicle } = useMail(engine);
  const run = async (...args) => expect(await chronicle.cli(args)).toMatchObject({ code: 0 });

  it('holds nothing that was erased while it waited', async () => {
    const type = await chronicle.addType();
    const email = await subscribeTo(type);
    smtp.refusals.set(email, 450);
    await type.send(minute(0), { name: 'Forgotten' }, { id: 'gone' });
    await type.sendStates([
      { phone: '555-0101', city: 'Lyon' },
      { phone: '555-0102', city: 'Lille' },
    ]);
    await run('erase', 'gone', '--in', type.fullName, '--yes');
    await run('erase', 'a', '--in', type.fullName, '--path', '/phone', '--yes');
    smtp.refusals.clear();
    await outboxEmptied(chronicle);

    const [message] = smtp.to(email);
    expect(numbersIn(message)).toEqual([1, 2]);
    expect(message.text).toContain('Lille');
    expect(message.text + message.html).not.toMatch(/Forgotten|555-01/);
  });

  it('tells nobody of an import or a reindex', async () => {
    const origin = await new Chronicle().start('sqlite');
    const folder = scratchFolder();
    onTestFinished(() => origin.stop().then(folder.remove));
    await (await origin.addType({ name: 'moved' })).sendStates([{ n: 1 }, { n: 2 }]);
    const file = join(folder.path, 'history.jsonl');
    writeFileSync(file, (await origin.cli(['export'])).stdout);

    const type = await chronicle.addType({ name: 'moved' });
    const email = await subscribeTo(type);
    await run('import', file);
    await run('reindex');
    expect(await rowsOf(chronicle, 'outbox')).toEqual([]);
    await type.send(minute(5), { n: 3 });
    expect(numbersIn(await smtp.received(email))).toEqual([3]);
  });
});
