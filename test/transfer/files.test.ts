import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { readLines } from '../../src/transfer/import/read-lines.js';
import { minute, useChronicle } from '../support/chronicle.js';
import { scratchFolder } from '../support/databases.js';
import { allVersions, exportOf, importInto, linesOf, startChronicle } from './support.js';

const utf16 = (text) => Buffer.from(text, 'utf16le');
const SAVED_AS = {
  CRLF: (text) => Buffer.from(text.replaceAll('\n', '\r\n')),
  'a byte-order mark': (text) => Buffer.from(`\ufeff${text}`),
  'no last line break': (text) => Buffer.from(text.trimEnd()),
  'UTF-16': (text) => utf16(`\ufeff${text}`),
  'big-endian UTF-16 without a mark': (text) => utf16(text).swap16(),
  gzip: (text) => gzipSync(text),
  'gzip, UTF-16 and CRLF': (text) => gzipSync(utf16(`\ufeff${text.replaceAll('\n', '\r\n')}`)),
};

describe('reading lines', () => {
  // In UTF-16, ਊĀ and Āਊ hold the bytes of a line break astride two characters.
  const lines = ['{"a":"ਊĀਊ 🦊"}', '{"b":"\u2028"}'];

  it.each(Object.keys(SAVED_AS))('reads a file with %s, however it is cut into chunks', async (name) => {
    const bytes = SAVED_AS[name](`${lines.join('\n')}\n`);
    for (const size of [1, 3, 1000]) {
      async function* chunks() {
        for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
      }
      const read = [];
      for await (const line of readLines(chunks())) read.push(line.trimEnd());
      expect(read).toEqual(lines);
    }
  });
});

describe('export files', () => {
  const from = useChronicle('sqlite', { 'chronicle.secret': 'one secret for every database here' });
  const target = () => startChronicle('sqlite', { 'chronicle.secret': from.flags['chronicle.secret'] });
  const folder = scratchFolder();
  const numbers = async (chronicle) => (await allVersions(chronicle)).map(({ data }) => data.n);
  let file = '';

  // Line 1 is the header, 2 to 5 are sources and types, 6 to 10 versions, and 11 is the end.
  beforeAll(async () => {
    await (await from.addType({ name: 'a/b' })).sendStates([1, 2, 3, 4].map((n) => ({ n, name: 'Zoë' })));
    await (await from.addType({ source: 'blog', name: 'posts' })).send(minute(0), { n: 5 });
    file = await exportOf(from);
  });
  afterAll(() => folder.remove());

  it('writes a private, gzipped file that imports by its name', async () => {
    const path = join(folder.path, 'all.ndjson.gz');
    expect(await from.cli(['export', '-o', path])).toEqual({
      code: 0,
      stdout: '',
      stderr: 'Exported 5 versions.\n',
    });
    expect([readdirSync(folder.path), statSync(path).mode & 0o777, readFileSync(path)[0]]).toEqual([
      ['all.ndjson.gz'],
      0o600,
      0x1f,
    ]);
    const to = await target();
    expect((await to.cli(['import', path])).code).toBe(0);
    expect(await allVersions(to)).toEqual(await allVersions(from));
  });

  it('imports a file that Windows has saved again', async () => {
    const to = await target();
    expect((await importInto(to, SAVED_AS['gzip, UTF-16 and CRLF'](`${file}\n`))).code).toBe(0);
    expect(await allVersions(to)).toEqual(await allVersions(from));
  });

  it('reports bad lines by number, imports the rest, and takes the mended file', async () => {
    const lines = linesOf(file).map((line) => Buffer.from(`${line}\n`));
    const spoil = (number, spoilt) =>
      lines.splice(number - 1, 1, Buffer.from(spoilt(String(lines[number - 1])), 'latin1'));
    spoil(4, (line) => line.replace('"options":{', '"options":{"redact":"no pointer",'));
    spoil(6, (line) => `${line.slice(0, 50)}\n`);
    spoil(7, (line) => line);
    spoil(8, (line) => line.replace('Zoë', 'Z').replace('2026-01-15', '2026-02-30'));
    spoil(10, (line) => line.replace('"object_id":"a"', '"object_id":".."'));
    const to = await target();
    const { code, stderr } = await importInto(to, Buffer.concat(lines));
    expect(code).toBe(2);
    expect(linesOf(stderr)).toEqual([
      expect.stringMatching(/^Line 4: The path pattern "no pointer" is not a JSON Pointer/),
      expect.stringMatching(/^Line 6: It is not valid JSON/),
      'Line 7: It has bytes that are not valid UTF-8. Save the file as UTF-8.',
      expect.stringMatching(/^Line 8: change_date: .* does not exist/),
      expect.stringMatching(/^Line 10: The object id cannot be "\.\."/),
      'Added 1 version, 2 sources, 2 types.',
      expect.stringMatching(/^Error: 5 lines could not be imported/),
    ]);
    expect(await numbers(to)).toEqual([4]);

    expect((await importInto(to, file)).code).toBe(0);
    const history = async (chronicle) =>
      (await allVersions(chronicle))
        .map(({ log_id, ...version }) => version)
        .sort((a, b) => a.data.n - b.data.n);
    expect(await history(to)).toEqual(await history(from));
    expect((await to.app.catalog.type('blog', 'posts')).pluginId).toBe('JsonPath');
  });

  it('notices a file that is cut off or lacks a line, and keeps what it holds', async () => {
    const to = await target();
    const cut = await importInto(to, linesOf(file).slice(0, 7).join('\n'));
    expect([cut.code, await numbers(to)]).toEqual([2, [1, 2]]);
    expect(cut.stderr).toContain('The export is cut off: it stops at line 7');
    const holed = await importInto(to, linesOf(file).toSpliced(9, 1).join('\n'));
    expect([holed.code, await numbers(to)]).toEqual([2, [1, 2, 3, 4]]);
    expect(holed.stderr).toContain('1 line fewer');
    const zipped = await importInto(to, gzipSync(file).subarray(0, -4));
    expect(zipped.code).toBe(2);
    expect(zipped.stderr).toContain('The compressed file is damaged or cut off');
  });

  it.each([
    ['', 'The input is empty'],
    ['id,name\n1,a\n', 'Line 1 is not the header of an export'],
    ['{"kind":"chronicle-export","format":2}\n', 'has format 2, and this release reads up to 1. Upgrade'],
  ])('refuses the input %j', async (input, reason) => {
    expect(await importInto(from, input)).toMatchObject({ code: 2, stderr: expect.stringContaining(reason) });
  });

  it('names a file, folder or type that is not there', async () => {
    for (const [args, reason] of [
      [['import', 'nowhere.ndjson'], 'There is no file nowhere.ndjson.'],
      [['export', '-o', join(folder.path, 'no', 'file')], 'was not written'],
      [['export', '--in', 'shop/c'], 'There is no source or type "shop/c"'],
    ]) {
      expect(await from.cli(args)).toMatchObject({
        code: 2,
        stdout: '',
        stderr: expect.stringContaining(reason),
      });
    }
    expect((await importInto(from, file, '--in', 'shop/c')).stderr).toContain(
      'There is no source or type "shop/c"',
    );
  });

  it('narrows an export or an import, and reads exports that are joined', async () => {
    const [shop, blog] = [await exportOf(from, '--in', 'shop/a/b'), await exportOf(from, '--in', 'blog')];
    expect([shop.includes('blog'), blog.includes('shop')]).toEqual([false, false]);
    const to = await target();
    expect((await importInto(to, file, '--in', 'blog/posts')).stderr).toBe(
      'Added 1 version, 1 source, 1 type.\n',
    );
    expect((await importInto(to, blog + shop)).stderr).toBe(
      'Added 4 versions, 1 source, 1 type. Already here: 1 version.\n',
    );
  });

  it('keeps a secret that is set, and says how to do better', async () => {
    const to = await startChronicle('sqlite', { 'chronicle.secret': 'quite another secret, set by hand' });
    const { code, stderr } = await importInto(to, await exportOf(from, '--all'));
    expect([code, await numbers(to)]).toEqual([0, [1, 2, 3, 4, 5]]);
    expect(stderr).toContain('chronicle.secret is set to another. To avoid this, set it to the old secret.');
  });

  it('redacts by the patterns that the exported type did not have', async () => {
    const there = await target();
    const type = await there.addType({ name: 'people' });
    await type.send(minute(0), { old: 'kept', pw: 'hidden' });
    await there.cli(['type', 'set', 'shop', 'people', '--option', 'redact=/old']);
    const to = await target();
    await to.addType({ name: 'people', options: { redact: '/old, /pw' } });
    await importInto(to, await exportOf(there));
    expect((await allVersions(to))[0].data).toEqual({
      old: 'kept',
      pw: expect.stringMatching(/^\[redacted:/),
    });
  });

  it('takes lines that another program wrote, with the fewest fields', async () => {
    const to = await target();
    const input = `{"kind":"chronicle-export","format":1}
      {"kind":"version","source":"crm","type":"people","object_id":"7","action":"create","change_date":"2020-01-01T01:00:00+01:00","data":{"n":1}}
      {"kind":"end","lines":3}`;
    expect((await importInto(to, `${input}\n${input}`)).stderr).toBe(
      'Added 1 version, 1 source, 1 type. Already here: 1 version.\n',
    );
    expect(await allVersions(to)).toMatchObject([
      { number: 1, change_date: '2020-01-01T00:00:00.000Z', data: { n: 1 } },
    ]);
  });
});
