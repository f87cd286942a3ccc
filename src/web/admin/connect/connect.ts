import { randomBytes } from 'node:crypto';
import type { TrackedType } from '../../../catalog/catalog.js';
import { isReservedSourceName } from '../../../catalog/catalog-editor.js';
import type { Source, TypeFields } from '../../../catalog/catalog-tables.js';
import { canSync } from '../../../catalog/sync-options.js';
import { missingOptions } from '../../../catalog/type-options.js';
import { checkApiAccess } from '../../../ingest/sync/check-access.js';
import { invalid, Refusal } from '../../../lib/refusal.js';
import { shorten } from '../../../lib/text.js';
import type { Plugin } from '../../../plugins/plugin.js';
import type { AdminServices } from '../../services.js';
import type { TypeForm } from '../catalog/type-form.js';
import { credentialOf } from './credential.js';

const SYNC_EVERY = '6h';

export interface Connection {
  type: TrackedType;
  /** The key or signing secret that was made for the sender. */
  shownOnce: string | undefined;
}

/** Makes a source, its type and what the sender needs to deliver, and requests a first sync. Or it makes nothing. */
export async function connect(
  services: AdminServices,
  plugin: Plugin,
  form: TypeForm,
  actor: string,
): Promise<Connection> {
  const { catalogEditor, syncer } = services;
  await checkName(services, form.source);
  const draft = form.draft();
  checkComplete(draft);
  await checkApiAccess(services, draft);

  // A secret in the settings overrides whatever would be made here.
  const credential = draft.lockedOptions.has('secret') ? undefined : credentialOf(plugin);
  const secret = credential === 'our-secret' ? randomBytes(24).toString('hex') : undefined;
  const fields: TypeFields = form.fields();
  const storedOptions = {
    ...fields.storedOptions,
    ...(secret && { secret }),
    ...(canSync(draft) && { sync_every: SYNC_EVERY }),
  };
  const source = await catalogEditor.addSource({ name: form.source, description: '' }, actor);
  try {
    const key = credential === 'key' ? await createKey(services, source, actor) : undefined;
    const type = await catalogEditor.addType(source, { ...fields, storedOptions }, actor);
    if (canSync(type)) await syncer.request(type, { history: true });
    await services.failedDeliveries.applyTypes();
    return { type, shownOnce: key ?? secret };
  } catch (error) {
    // This also deletes the type and revokes the key.
    await catalogEditor.deleteSource(source, actor);
    throw error;
  }
}

async function checkName({ catalog }: AdminServices, name: string): Promise<void> {
  if (name === '') throw invalid('Give it a name.');
  if (isReservedSourceName(name) || (await catalog.findSource(name)))
    throw new Refusal('conflict', `The name "${name}" is taken. Choose another.`);
}

function checkComplete(draft: TrackedType): void {
  const { plugin, options } = draft;
  const problems = missingOptions(draft).map(({ name }) => `Fill in ${name}.`);
  if (!canSync(draft)) {
    if (plugin?.takesNoWebhooks)
      problems.push(plugin.read?.token.optional ? 'Fill in the API URL.' : 'Fill in the API token.');
    else if (options.api_url) problems.push('Fill in the API token, or clear the API URL to go without.');
  }
  if (problems.length > 0) throw invalid(problems);
}

async function createKey({ keys }: AdminServices, source: Source, actor: string): Promise<string> {
  const taken = new Set((await keys.list()).map(({ name }) => name));
  const stem = `${shorten(source.name, 200)} webhooks`;
  let name = stem;
  for (let count = 2; taken.has(name); count++) name = `${stem} ${count}`;
  return keys.create({ name, scope: 'write', sourceId: source.id }, actor);
}
