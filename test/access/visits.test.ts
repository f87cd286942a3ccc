import { describe, expect, it, onTestFinished } from 'vitest';
import { digestOf } from '../../src/lib/digest.js';
import { isSignedIn } from '../support/accounts.js';
import { useChronicle } from '../support/chronicle.js';
import { ENGINES } from '../support/databases.js';

describe.each(ENGINES)('visitors who are not signed in, on %s', (engine) => {
  const chronicle = useChronicle(engine);

  it('keep only their newest rows, and sign nobody out', async () => {
    const user = await chronicle.signIn('viewer');
    const { db } = chronicle.app.database;
    const start = Date.now() + 3_600_000;
    const rows = Array.from({ length: 10_050 }, (_, n) => ({
      digest: digestOf(String(n)),
      expires_at: start + n,
      body: Buffer.from('{}'),
    }));
    await db.batchInsert('chronicle_logins', rows, 400);
    const other = await chronicle.another();
    onTestFinished(() => other.stop());
    await other.request('/auth/login', { key: null });

    const left = await db('chronicle_logins').whereNull('user_id').orderBy('expires_at').pluck('expires_at');
    expect([left.length, left[0]]).toEqual([9901, start + 150]);
    expect(await isSignedIn(user)).toBe(true);
  });
});
