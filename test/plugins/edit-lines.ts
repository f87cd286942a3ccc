/** A version as one line: the sender's word, what was missed before it, and what it changed, with the values. */
export function editLine({ action, event, changes, missed }) {
  const isFirstContent = changes.some(({ kind, path }) => kind === 'added' && /^\/created_?at$/i.test(path));
  const gap = missed && `(missed ${missed.map(textOf).join(', ')})`;
  const edit = isFirstContent ? '(first seen)' : changes.map(textOf).join(', ');
  return [event, gap, action !== 'create' && edit].filter(Boolean).join(' ');
}

export async function editLines(type, id?) {
  return (await type.versions(id)).map(editLine);
}

function textOf({ kind, path, from, before, after }) {
  // A related record is known by its name.
  const short = (value) => value?.name ?? (typeof value === 'string' ? value : JSON.stringify(value));
  if (kind === 'moved') return `${path} moved from ${from}`;
  if (kind === 'changed') return `${path} ${short(before)} > ${short(after)}`;
  return kind === 'added' ? `${path} +${short(after)}` : `${path} -${short(before)}`;
}
