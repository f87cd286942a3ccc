import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { CommitQueue } from '../../src/history/record/commit-queue.js';

const SMALL = { events: 1, bytes: 1 };

/** A queue whose commits wait for `release`, and fail for a group that holds "bad" or "outage". */
function heldQueue() {
  const groups = [];
  let release: () => void;
  const held = new Promise((resolve) => {
    release = resolve;
  });
  const commit = async (take) => {
    await held;
    const items = take();
    groups.push(items);
    const fault = items.find((item) => item === 'bad' || item === 'outage');
    if (fault) throw new Error(fault);
    return items.map((item) => item.toUpperCase());
  };
  return { queue: new CommitQueue(commit, (error) => error.message === 'outage'), groups, release };
}

async function answersTo(items) {
  const { queue, groups, release } = heldQueue();
  const answers = items.map((item) => queue.submit(item, SMALL).catch((error) => `failed: ${error.message}`));
  release();
  return { answers: await Promise.all(answers), groups };
}

describe('the commit queue', () => {
  it('commits waiting items together, in order, and gives each its own answer', async () => {
    const { answers, groups } = await answersTo([...'abcdef']);
    expect(answers).toEqual([...'ABCDEF']);
    expect(groups.map((group) => group.join(''))).toEqual(['abcdef']);
  });

  it('fails a bad item alone', async () => {
    expect((await answersTo(['a', 'bad', ...'cdef'])).answers).toEqual(['A', 'failed: bad', ...'CDEF']);
  });

  it('does not try a group again in an outage', async () => {
    const { answers, groups } = await answersTo(['a', 'outage', 'c', 'd']);
    expect([answers, groups.length]).toEqual([Array(4).fill('failed: outage'), 1]);
  });

  it('does not let items that sat through an outage wait out a second one', async () => {
    const locks = [];
    const commit = async (take) => {
      if (locks.length === 0) take();
      await new Promise((resolve, reject) => locks.push({ resolve, reject }));
      return take();
    };
    const queue = new CommitQueue(commit, () => true);
    const [stalled, behind] = ['a', 'b'].map((item) => queue.submit(item, SMALL).catch(() => 'refused'));
    locks[0].reject(new Error('outage'));
    expect(await stalled).toBe('refused');
    const later = queue.submit('c', SMALL);
    expect([await behind, queue.length]).toEqual(['refused', 1]);
    locks[1].resolve();
    expect(await later).toBe('c');
  });

  it('refuses no backlog once the database works again', async () => {
    const commit = async (take) => {
      await null;
      const items = take();
      if (items.includes('outage')) throw new Error('outage');
      await sleep(600);
      return items;
    };
    const queue = new CommitQueue(commit, () => true);
    const answers = ['outage', ...'abc'].map((item) =>
      queue.submit(item, { events: 500, bytes: 1 }).catch(() => 'refused'),
    );
    expect(await Promise.all(answers)).toEqual(['refused', ...'abc']);
  });

  it('answers 503 while it is full, and takes items again afterwards', async () => {
    const { queue, release } = heldQueue();
    const large = { events: 1, bytes: 30_000_000 };
    const first = queue.submit('a', large);
    await expect(queue.submit('b', large)).rejects.toMatchObject({ status: 503 });
    release();
    await first;
    await queue.drained();
    expect(await queue.submit('b', large)).toBe('B');
  });
});
