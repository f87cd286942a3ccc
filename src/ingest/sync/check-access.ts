import type { TrackedType } from '../../catalog/catalog.js';
import { invalid } from '../../lib/refusal.js';
import type { Syncer } from './syncer.js';

/** Before a type is saved, refuses a URL or token that does not work. It asks the sender only if one has changed. */
export async function checkApiAccess(
  { syncer }: { syncer: Syncer },
  draft: TrackedType,
  saved?: TrackedType,
): Promise<void> {
  if (!draft.plugin?.read) return;
  checkTokenStays(draft, saved);
  const isChanged = (name: string): boolean => draft.options[name] !== saved?.options[name];
  if (draft.plugin !== saved?.plugin || isChanged('api_url') || isChanged('api_token'))
    await syncer.check(draft);
}

/** Whoever could point a token at a server of their own could read it there. */
function checkTokenStays(draft: TrackedType, saved: TrackedType | undefined): void {
  const { options, lockedOptions } = draft;
  if (!options.api_token) return;
  const isSameToken = options.api_token === saved?.options.api_token;
  if (isSameToken && draft.plugin === saved?.plugin && originOf(draft) === originOf(saved)) return;
  if (lockedOptions.has('api_token')) {
    if (isSameToken && draft.plugin !== saved?.plugin)
      throw invalid('The api_token in the settings is for another plugin. Remove it there first.');
    if (options.api_url && !lockedOptions.has('api_url'))
      throw invalid('The api_token comes from the settings, so the server in api_url must be set there too.');
  } else if (isSameToken) {
    throw invalid('The saved api_token is not sent to another server. Enter the token again, or remove it.');
  }
}

function originOf(type: TrackedType | undefined): string | undefined {
  const url = type?.options.api_url ?? type?.plugin?.read?.url.default ?? '';
  return URL.canParse(url) ? new URL(url).origin : undefined;
}
