import { messageOf } from '../../lib/refusal.js';
import { codeOf } from '../unreachable.js';
import { NO_TLS } from './connector.js';

/** The first pattern that matches an error's code and message applies. PgBouncer has one code for all its errors. */
const ADVICE: readonly (readonly [RegExp, string])[] = [
  [NO_TLS, 'Turn on TLS in the server, or stop asking for it.'],
  [/altnames|Hostname\/IP/, "The server's certificate is for another name. Use that name in the URL."],
  [/certificate (?:has expired|is not yet valid)/, "Renew the server's certificate, or check the clock."],
  [
    /self.signed certificate|unable to (?:verify|get)|certificate signature/,
    "The server's certificate is from a CA that is not trusted. Name that CA's file in the URL or db.chronicle.tls_ca.",
  ],
  [
    /client certificate|certificate required|unknown ca|certificate authentication/,
    'Name a client certificate that the server trusts, and its key, in the URL.',
  ],
  [
    /^3D000|^ER_BAD_DB_ERROR|no such database|database "[^"]*" does not exist/,
    'Create the database, or correct its name.',
  ],
  [/^ER_DBACCESS_DENIED/, 'Check that the database exists, and that the user has rights on it.'],
  [/permission denied for database/, 'Grant the user the right to connect to it.'],
  [
    /^28P01|^ER_ACCESS_DENIED|authentication failed|client password|role "[^"]*" does not exist/,
    'Check the user and the password.',
  ],
  [/pg_hba\.conf/, "The server's rules do not admit this user from here, or only with another TLS mode."],
  [/^PUBLIC_KEY_RETRIEVAL/, 'Use TLS, or add allowPublicKeyRetrieval=true to the URL.'],
  [/^ER_SECURE_TRANSPORT|SSL required/, 'The server demands TLS.'],
];

const LACKS_RIGHTS = /^(?:42501|3F000|ER_(?:TABLE|COLUMN|SPECIFIC_)ACCESS_DENIED_ERROR)$/;

export function lacksRights(error: unknown): boolean {
  return LACKS_RIGHTS.test(codeOf(error));
}

/** A database's error as a sentence, followed by what to do about it, or else by `otherwise`. */
export function explainFailure(error: unknown, otherwise = ''): string {
  // Knex puts the statement before the cause.
  const cause = messageOf(error).replace(/^.* - |\.?\s*$/gs, '');
  const advice = ADVICE.find(([pattern]) => pattern.test(`${codeOf(error)} ${cause}`))?.[1] ?? otherwise;
  return `${cause}. ${advice}`.trim();
}
