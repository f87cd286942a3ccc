/** An object's history, a line a version: its action, the sender's word, and the paths that changed after the first. */
export async function versionsOfObject(type, id) {
  return (await type.versions(id)).map(({ action, event, changes }, index) =>
    [action, event, ...(index === 0 ? [] : changes.map(({ kind, path }) => `${kind}:${path}`))].join(' '),
  );
}

export async function idsOf(type) {
  const { body } = await type.chronicle.api(`/objects${type.path}?limit=200`);
  return body.data.map((object) => object.object_id).sort();
}

export async function titlesOf(type) {
  const { body } = await type.chronicle.api(`/objects${type.path}?limit=200`);
  return body.data.map((object) => object.title).sort();
}
