/** An object's history, a line a version: the sender's word, whether a gap came before, and the changes shown. */
export async function editsOf(type, id) {
  return (await type.versions(id)).map(({ action, event, gap, changes }) =>
    [event, ...(gap ? ['(gap)'] : []), ...(action === 'create' ? [] : changes.map(describe))].join(' '),
  );
}

function describe({ kind, path, before, after }) {
  return kind === 'changed' ? `${path}:${before}>${after}` : `${kind}:${path}`;
}
