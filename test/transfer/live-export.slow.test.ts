import { describe, expect, it } from 'vitest';
import { exportFile } from '../../src/transfer/export/export-file.js';
import { Selection } from '../../src/transfer/selection.js';
import { minute, useChronicle } from '../support/chronicle.js';
import { ENGINES } from '../support/databases.js';
import { allVersions, exportOf, importInto, linesOf, startChronicle } from './support.js';

const upTo = (count) => Array.from({ length: count }, (_, index) => index + 1);

describe.each(ENGINES)('an export beside live servers on %s', (engine) => {
  const chronicle = useChronicle(engine);

  it('holds what was there at its start, while two servers give a new object the numbers 1 to 50', async () => {
    const second = await startChronicle(undefined, chronicle.flags);
    const type = await chronicle.addType();
    // Equal events that share a transaction differ in nothing but their place.
    await type.record(upTo(450).map((n) => ({ objectId: `old ${n % 3}`, data: { n: n % 2 } })));
    const progress = { start() {}, advance() {} };
    let file = '';
    let replies = [];
    for await (const piece of exportFile(chronicle.app, {
      all: true,
      selection: new Selection(),
      progress,
    })) {
      file += piece;
      if (replies.length > 0 || !file.includes('"kind":"version"')) continue;
      // The export waits for its reader here, and must hold up no writer.
      replies = await Promise.all(
        upTo(50).map((n) => (n % 2 ? type : type.on(second)).send(minute(n), { n }, { id: 'new' })),
      );
    }
    expect(replies.map(({ status }) => status)).toEqual(Array(50).fill(201));
    expect((await type.versions('new')).map(({ number }) => number).sort((a, b) => a - b)).toEqual(upTo(50));
    expect(linesOf(file).flatMap((line) => JSON.parse(line).log_id ?? [])).toEqual(upTo(450));

    const to = await startChronicle(engine);
    expect((await importInto(to, file)).stderr).toContain('Added 450 versions');
    expect((await importInto(to, await exportOf(chronicle))).stderr).toBe(
      'Added 50 versions. Already here: 450 versions.\n',
    );
    expect(await allVersions(to)).toEqual(await allVersions(chronicle));
  });

  it('carries large and deep values', async () => {
    const type = await chronicle.addType({ source: 'large' });
    const deep = JSON.parse(`${'['.repeat(512)}${']'.repeat(512)}`);
    for (const data of [{ text: 'é'.repeat(1_500_000) }, { text: 'é'.repeat(1_500_001) }, deep])
      await type.record([{ objectId: 'a', data }]);
    const to = await startChronicle(engine);
    expect((await importInto(to, await exportOf(chronicle, '--in', 'large'))).code).toBe(0);
    expect(JSON.stringify(await type.on(to).versions()) === JSON.stringify(await type.versions())).toBe(true);
  });
});
