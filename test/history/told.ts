import { minute } from '../support/chronicle.js';

/** An update of object `a` by `editor${at}`, some minutes into a fixed day. */
export function edit(at, data, fields = {}) {
  return {
    objectId: 'a',
    action: 'update',
    changeDate: Date.parse(minute(at)),
    changedBy: `editor${at}`,
    data,
    ...fields,
  };
}

/** Records each event by itself. */
export async function recordEach(type, events, options) {
  const outcomes = [];
  for (const event of events) outcomes.push(...(await type.record([event], options)));
  return outcomes.map(({ status }) => status);
}

const line = ({ path, before, after }) => `${path} ${JSON.stringify(before)} > ${JSON.stringify(after)}`;

/** Each version's changes as lines, with missed ones marked. */
export async function changesOf(type, id = 'a') {
  return (await type.versions(id)).map(({ changes, missed = [] }) => [
    ...missed.map((change) => `missed ${line(change)}`),
    ...changes.map(line),
  ]);
}

/** The editor of each leaf, by its path. */
export async function editorsOf(type, id = 'a') {
  const { data } = (await type.object(id, '/blame')).body;
  return Object.fromEntries(data.map(({ path, changed_by }) => [path, changed_by]));
}
