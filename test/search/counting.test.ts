import fc from 'fast-check';
import { beforeAll, describe, expect, it } from 'vitest';
import { useChronicle } from '../support/chronicle.js';
import { ENGINES } from '../support/databases.js';

const HOUR = 3_600_000;
const FIRST = Date.UTC(2026, 0, 30);

function tally(keys) {
  const counts = {};
  for (const key of keys) counts[key] = (counts[key] ?? 0) + 1;
  return counts;
}

// A count comes from the daily counts, from an index or from both, as the filter allows. Each way must agree.
describe.each(ENGINES)('totals and aggregations on %s', (engine) => {
  const chronicle = useChronicle(engine);
  const query = async (body) => (await chronicle.api('/version/query', { body })).body;
  let versions = [];

  beforeAll(async () => {
    const small = fc.nat(2);
    const event = fc.record({
      objectId: fc.constantFrom('a', 'b', 'c'),
      changeDate: fc.nat(24).map((step) => FIRST + step * 6 * HOUR),
      labels: fc.record({ by: fc.nat(4), env: fc.constantFrom('main', 'main', 'main', 'test') }),
      data: fc.record({ n: small, box: fc.record({ x: small, y: small }) }),
    });
    // The dates come in no order, so many events are late and make the counts be corrected.
    for (const seed of [1, 2])
      await (await chronicle.addType()).record(fc.sample(event, { seed, numRuns: 60 }));
    versions = (await query({ length: 200 })).data;
    expect(versions).toHaveLength(120);
  });

  it('equal a count of the versions themselves', async () => {
    const date = fc.nat(48).map((step) => new Date(FIRST + step * 3 * HOUR).toISOString());
    const filters = fc.record(
      {
        startDate: date,
        endDate: date,
        labels: fc.record({ by: fc.nat(4), env: fc.constantFrom('main', 'test') }, { requiredKeys: [] }),
        properties: fc.constantFrom({ path: ['n'] }, { path: ['box'] }, { path: ['n'], newValue: 1 }),
      },
      { requiredKeys: [] },
    );
    const aggregations = {
      days: { aggregationType: 'VersionDateHistogram', parameters: { format: 'yyyy-MM-dd' } },
      editors: { aggregationType: 'LabelValue', parameters: { name: 'by' } },
      sites: { aggregationType: 'LabelValue', parameters: { name: 'env' } },
      fields: { aggregationType: 'Property', parameters: { depth: 0 } },
    };
    const fieldsOf = ({ changes }) => [...new Set(changes.map(({ path }) => path.split('/')[1]))];

    for (const filter of fc.sample(filters, { seed: 3, numRuns: 40 })) {
      const { startDate = '0', endDate = '9', labels = {}, properties } = filter;
      const matches = versions.filter(
        (version) =>
          version.change_date >= startDate &&
          version.change_date <= endDate &&
          Object.entries(labels).every(([name, value]) => version.labels[name] === value) &&
          (!properties || fieldsOf(version).includes(properties.path[0])) &&
          (!properties?.newValue || version.data.n === properties.newValue),
      );
      const answer = await query({ ...filter, length: 0, aggregations });
      const counted = Object.values(answer.aggregations).map(({ results }) =>
        Object.fromEntries(results.map(({ key, count }) => [key, count])),
      );
      expect([answer.total, ...counted], JSON.stringify(filter)).toEqual([
        matches.length,
        tally(matches.map((version) => version.change_date.slice(0, 10))),
        tally(matches.map((version) => version.labels.by)),
        tally(matches.map((version) => version.labels.env)),
        tally(matches.flatMap(fieldsOf).map((field) => `$['${field}']`)),
      ]);
    }
  });
});
