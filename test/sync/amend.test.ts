import { describe, expect, it } from 'vitest';
import { amendVersion } from '../../src/history/rewrite/amend.js';
import { changesOf, edit, editorsOf, recordEach } from '../history/told.js';
import { useChronicle } from '../support/chronicle.js';
import { ENGINES } from '../support/databases.js';
import { expectSound } from '../support/soundness.js';

describe.each(ENGINES)('an amended version on %s', (engine) => {
  const chronicle = useChronicle(engine);

  it.each([0, 1, 2])(
    'gives the history that a whole webhook would have, as version %i of three',
    async (amended) => {
      const whole = (at) => edit(at, { n: at, [`only${at}`]: true });
      const thin = (at) =>
        at === amended
          ? edit(at, undefined, { changedBy: undefined })
          : edit(at, { n: at }, { partial: true });
      const [type, twin] = [await chronicle.addType(), await chronicle.addType()];
      await recordEach(type, [0, 1, 2].map(thin));
      await recordEach(
        twin,
        [0, 1, 2].map((at) => (at === amended ? whole(at) : thin(at))),
      );

      const { data, changedBy } = whole(amended);
      const { log_id } = (await type.versions())[amended];
      await amendVersion(
        chronicle.app.database,
        type.tracked,
        log_id,
        { changedBy, content: () => ({ data }) },
        [],
      );
      expect(await recordEach(type, [thin(amended)])).toEqual(['repeat']);
      for (const each of [type, twin]) await recordEach(each, [edit(3, { n: 3, later: true })]);
      expect([await changesOf(type), await editorsOf(type)]).toEqual([
        await changesOf(twin),
        await editorsOf(twin),
      ]);
      await expectSound(type, { unusedPaths: true });
    },
  );
});
