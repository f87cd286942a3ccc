import { invalid, type Refusal } from '../../lib/refusal.js';

/**
 * From the weakest to the strictest. `allow` tries plaintext first and `prefer` tries TLS first; the later ones always
 * encrypt. `no-verify` checks nothing even if a CA is named.
 */
const MODES = ['off', 'allow', 'prefer', 'no-verify', 'require', 'verify-ca', 'verify'] as const;
export type TlsMode = (typeof MODES)[number];

/** What a URL says about TLS. `ca`, `cert` and `key` are paths. */
export interface TlsParameters {
  mode?: TlsMode;
  ca?: string;
  cert?: string;
  key?: string;
  passphrase?: string;
  minVersion?: string;
  maxVersion?: string;
  channelBinding?: string;
  /** The rest of the MySQL driver's own `ssl={…}`, which holds certificates as text. */
  driverOptions?: Record<string, unknown>;
}

// Clients spell one thing as ssl-mode, ssl_mode and sslMode, so all names and modes here are as `plain` leaves them.
const plain = (text: string): string => text.toLowerCase().replace(/[-_ ]/g, '');

const MODE_WORDS: Record<TlsMode, string[]> = {
  off: ['disable', 'disabled', 'none', 'false', '0'],
  allow: ['allow'],
  prefer: ['prefer', 'preferred'],
  'no-verify': ['noverify', 'skipverify'],
  require: ['require', 'required', 'true', '1'],
  'verify-ca': ['verifyca'],
  verify: ['verifyfull', 'verifyidentity'],
};

/** Other parameters that ask for a mode, by name and value. Null asks for nothing. */
const SWITCHES = new Map<string, TlsMode | null>([
  ['tls=true', 'verify'],
  ['sslaccept=strict', 'verify'],
  ['sslaccept=acceptinvalidcerts', 'no-verify'],
  ['requiressl=true', 'require'],
  ['requiressl=1', 'require'],
  ['requiressl=false', null],
  ['requiressl=0', null],
  ['verifyservercertificate=true', 'verify-ca'],
  ['verifyservercertificate=false', null],
  ['sslverifycert=true', 'verify-ca'],
  ['sslverifycert=false', null],
  ['sslverifyidentity=true', 'verify'],
  ['sslverifyidentity=false', null],
  ['sslverifyservercert=true', 'verify'],
  ['sslverifyservercert=false', null],
  ['sslnegotiation=postgres', null],
  ['sslsni=1', null],
  ['sslcompression=0', null],
  ['sslcertmode=allow', null],
  ['gssencmode=disable', null],
  ['gssencmode=prefer', null],
  ['uselibpqcompat=true', null],
  ['uselibpqcompat=false', null],
]);

const TEXTS = new Map<string, 'ca' | 'cert' | 'key' | 'passphrase'>([
  ['sslrootcert', 'ca'],
  ['sslca', 'ca'],
  ['sslcert', 'cert'],
  ['sslkey', 'key'],
  ['sslpassword', 'passphrase'],
]);

/** A parameter with such a name protects the connection, so it may not be ignored. */
const PROTECTS = /ssl|tls|certificate|channelbinding|gssenc|requireauth|requirepeer/;
const VERSIONS = /^TLSv1(?:\.[123])?(?:,TLSv1(?:\.[123])?)*$/;

/** Removes the TLS parameters from a URL's query, and returns what they ask for. Of several modes, the strictest wins. */
export function takeTlsParameters(query: URLSearchParams): TlsParameters {
  const found: TlsParameters = {};
  const isPrisma = query.has('sslaccept') && !query.has('sslkey');
  for (const [name, value] of [...query]) {
    if (!PROTECTS.test(plain(name))) continue;
    query.delete(name);
    if (value === '') continue;
    // Prisma names the CA in `sslcert`.
    const asked = readParameter(isPrisma && name === 'sslcert' ? 'sslca' : plain(name), value);
    if (!asked) throw unsupported(name);
    const mode = MODES.findLast((each) => each === asked.mode || each === found.mode);
    Object.assign(found, asked, mode && { mode });
  }
  return found;
}

export function unsupported(name: string): Refusal {
  return invalid(
    `The database URL has ${name} with a value that Chronicle cannot honour, so no connection was made. ` +
      'docs/databases.md lists the TLS parameters.',
  );
}

function readParameter(name: string, value: string): TlsParameters | undefined {
  const word = plain(value);
  const switched = SWITCHES.get(`${name}=${word}`);
  if (switched !== undefined) return switched ? { mode: switched } : {};
  const text = TEXTS.get(name);
  if (text) return { [text]: value };

  const mode = MODES.find((each) => MODE_WORDS[each].includes(word));
  if (mode && ['sslmode', 'ssl', 'tls', 'usessl'].includes(name)) return { mode };
  if (name === 'ssl') return readDriverOptions(value);
  if (name === 'channelbinding' && ['disable', 'prefer', 'require'].includes(word))
    return { channelBinding: word };

  if (!VERSIONS.test(value)) return undefined;
  const versions = value.split(',').sort();
  const [minVersion, maxVersion] = [versions[0] as string, versions.at(-1) as string];
  if (name === 'sslminprotocolversion') return { minVersion };
  if (name === 'sslmaxprotocolversion') return { maxVersion };
  return name === 'tlsversion' ? { minVersion, maxVersion } : undefined;
}

const DRIVER_OPTIONS =
  /^(?:rejectUnauthorized|verifyIdentity|ca|cert|key|passphrase|ciphers|minVersion|maxVersion)$/;

function readDriverOptions(json: string): TlsParameters | undefined {
  let parsed: unknown;
  try {
    parsed = JSON.parse(json);
  } catch {
    return undefined;
  }
  if (typeof parsed !== 'object' || parsed === null) return undefined;
  if (!Object.keys(parsed).every((name) => DRIVER_OPTIONS.test(name))) return undefined;
  const { rejectUnauthorized, verifyIdentity, ...driverOptions } = parsed as Record<string, unknown>;
  if (rejectUnauthorized === false) return { mode: 'no-verify', driverOptions };
  return { mode: verifyIdentity ? 'verify' : 'verify-ca', driverOptions };
}
