import { describe, expect, it } from 'vitest';
import { useChronicle } from '../support/chronicle.js';
import { ENGINES } from '../support/databases.js';

describe.each(ENGINES)("SCDS's commands on %s", (engine) => {
  const chronicle = useChronicle(engine);
  const json = async (args, options) => JSON.parse((await chronicle.cli(args, options)).stdout);

  it("gives the results of the manual's walk through put, get and log", async () => {
    const puts = await Promise.all([1, 2].map(() => chronicle.cli(['put', 'ann', '{"name": "Ann"}'])));
    expect(puts.map(({ code, stderr }) => [code, stderr])).toEqual(Array(2).fill([0, '']));
    const first = JSON.parse(puts.map(({ stdout }) => stdout).join(''));
    expect(first).toEqual({
      version: 1,
      time: expect.any(Number),
      additions: { name: 'Ann' },
      removals: null,
      changes: null,
    });

    const value = { name: 'Ann Lee', email: 'ann@example.com' };
    const second = await json(['put', 'ann'], { input: JSON.stringify(value) });
    expect(second).toMatchObject({
      version: 2,
      additions: { email: 'ann@example.com' },
      changes: { name: { before: 'Ann', after: 'Ann Lee' } },
    });
    expect(await json(['get', 'ann'])).toEqual({ key: 'ann', value, version: 2, time: second.time });
    expect((await chronicle.cli(['log', 'ann'])).stdout).toBe(
      `${JSON.stringify([first, second], null, 2)}\n`,
    );
    expect((await chronicle.cli(['keys'])).stdout).toBe('ann\n');
  });
});

describe("the arguments and exit codes of SCDS's commands", () => {
  const chronicle = useChronicle(ENGINES[0], { 'chronicle.max_body': '1kb' });
  const seeded = async (events) => {
    const type = await chronicle.addType();
    await type.record(events);
    return {
      type,
      run: (args, options) => chronicle.cli([args[0], '--in', type.fullName, ...args.slice(1)], options),
    };
  };

  it('has check exit with 0, 1 or 2, and store nothing', async () => {
    const { type, run } = await seeded([{ objectId: 'a', data: { n: 1 } }]);
    expect(await run(['check', 'a', '{"n":1.0}'])).toEqual({ code: 0, stdout: '', stderr: '' });
    const changed = await run(['check', 'a', '{"n":2}']);
    expect([changed.code, JSON.parse(changed.stdout).changes]).toEqual([1, { n: { before: 1, after: 2 } }]);
    expect(await run(['check', 'a', '{n'])).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('not valid JSON'),
    });
    expect(await type.versions()).toHaveLength(1);
  });

  it('takes flags with one dash, and a negative duration', async () => {
    const hoursAgo = (hours) => ({
      objectId: 'a',
      data: { hours },
      changeDate: Date.now() - hours * 3_600_000,
    });
    const { run } = await seeded([3, 2, 1].map(hoursAgo));
    expect(JSON.parse((await run(['get', '-time', '-1h30m', 'a'])).stdout).value).toEqual({ hours: 2 });
    expect(JSON.parse((await run(['get', 'a', '-version=1'])).stdout).value).toEqual({ hours: 3 });
    expect((await run(['get', '--', '-time'])).stderr).toContain('no object "-time"');
  });

  it('reads standard input in UTF-16 or with a byte-order mark as it does plain UTF-8', async () => {
    const { run } = await seeded([{ objectId: 'a', data: { name: 'Zoë 🦊' } }]);
    const text = '\ufeff{"name":"Zoë 🦊"}\r\n';
    for (const input of [Buffer.from(text), Buffer.from(text, 'utf16le')])
      expect(await run(['put', 'a', '-'], { input })).toEqual({ code: 0, stdout: '', stderr: '' });
  });

  it('keeps each key on one line, or prints them as JSON', async () => {
    const keys = ['a b', 'two\nlines'];
    const { run } = await seeded(keys.map((objectId) => ({ objectId, data: {} })));
    expect((await run(['keys'])).stdout).toBe('a b\n"two\\nlines"\n');
    expect(JSON.parse((await run(['keys', '--json'])).stdout)).toEqual(keys);
  });

  it.each([
    [['put', 'a'], '', 'The value is missing'],
    [['put', 'a'], `"${'x'.repeat(1024)}"`, 'chronicle.max_body'],
    [['put', 'a', '{}', '--in', 'shop/typo'], '', 'There is no type "shop/typo"'],
    [['get', 'a', '--version', '1', '--time', '-1h'], '', 'cannot be used with'],
    [['log', 'nobody'], '', 'has no object "nobody"'],
  ])('refuses %j with a reason', async (args, input, reason) => {
    expect(await chronicle.cli(args, { input })).toEqual({
      code: 2,
      stdout: '',
      stderr: expect.stringContaining(reason),
    });
  });
});
