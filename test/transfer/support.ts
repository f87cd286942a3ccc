import { onTestFinished } from 'vitest';
import { Chronicle } from '../support/chronicle.js';
import { makeVariedHistory } from './varied-history.js';

/** A server that stops when the test ends. */
export async function startChronicle(engine, flags) {
  const chronicle = await new Chronicle().start(engine, flags);
  onTestFinished(() => chronicle.stop());
  return chronicle;
}

export function fill(chronicle) {
  return makeVariedHistory({
    app: chronicle.app,
    post: async (path, body) => (await chronicle.request(path, { body })).status,
    cli: (args) => chronicle.cli(args),
  });
}

export async function exportOf(chronicle, ...args) {
  const { code, stdout, stderr } = await chronicle.cli(['export', ...args]);
  if (code !== 0) throw new Error(stderr);
  return stdout;
}

export function importInto(chronicle, input, ...args) {
  return chronicle.cli(['import', '-', ...args], { input });
}

export function linesOf(file) {
  return file.trimEnd().split('\n');
}

/** Every version that the API lists, in the order of arrival. */
export async function allVersions(chronicle) {
  const versions = [];
  for (const { source, name } of (await chronicle.app.catalog.contents(0)).types) {
    const path = `/objects/${encodeURIComponent(source)}/${encodeURIComponent(name)}`;
    for (const { object_id } of await everyPage(chronicle, path))
      versions.push(...(await everyPage(chronicle, `${path}/${encodeURIComponent(object_id)}/versions`)));
  }
  return versions.sort((a, b) => a.log_id - b.log_id);
}

async function everyPage(chronicle, path) {
  const items = [];
  for (let cursor = ''; cursor !== null; ) {
    const { body, text } = await chronicle.api(`${path}?limit=200${cursor && `&cursor=${cursor}`}`);
    if (!body.data) throw new Error(text);
    items.push(...body.data);
    cursor = body.next;
  }
  return items;
}
