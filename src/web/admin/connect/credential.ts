import type { Credential, Plugin } from '../../../plugins/plugin.js';

/** What a plugin's sender needs to deliver. Undefined if it delivers nothing. */
export function credentialOf({ takesNoWebhooks, verify, credential }: Plugin): Credential | undefined {
  if (takesNoWebhooks) return undefined;
  // Pasting suits any sender that signs, since a secret of the admin's own choice can be pasted too.
  return verify ? (credential ?? 'their-secret') : 'key';
}
