import { isIPv6 } from 'node:net';
import { resolve } from 'node:path';
import { invalid } from '../lib/refusal.js';

export type Engine = 'sqlite' | 'postgres' | 'mysql';

/** For SQLite, `location` is the file's absolute path; for the others, a URL. */
export interface DatabaseTarget {
  engine: Engine;
  location: string;
  /** These overrule what the URL says. `tlsCa` is an absolute path. */
  tls?: 'off' | 'require' | 'verify' | undefined;
  tlsCa?: string | undefined;
}

export interface PhpKeys {
  type: string | undefined;
  dsn: string | undefined;
  server: string | undefined;
  port: number | undefined;
  db: string | undefined;
  user: string | undefined;
  pass: string | undefined;
}

const ENGINES = new Map<string, Engine>([
  ['sqlite', 'sqlite'],
  ['sqlite3', 'sqlite'],
  ['postgres', 'postgres'],
  ['postgresql', 'postgres'],
  ['pgsql', 'postgres'],
  ['mysql', 'mysql'],
  ['mariadb', 'mysql'],
]);

const DSN_PART = /(\w+)\s*=\s*(?:'([^']*)'|([^;\s]*))/g;

export function targetFromUrl(url: string, cwd: string, subject: string): DatabaseTarget {
  const [, scheme = '', rest = ''] = /^(\w+):(?:\/\/)?(.+)$/s.exec(url) ?? [];
  const engine = ENGINES.get(scheme.toLowerCase());
  if (engine === 'sqlite') {
    if (rest === ':memory:') throw invalid(`${subject} must name a file: history in memory would be lost.`);
    return { engine, location: resolve(cwd, rest) };
  }
  const location = `${engine}://${rest}`;
  if (engine === undefined || !namesDatabase(location)) {
    throw invalid(
      `${subject} must look like sqlite:PATH, postgres://USER:PASSWORD@HOST/DATABASE or ` +
        'mysql://USER:PASSWORD@HOST/DATABASE, with any #, /, ? or % in the password percent-encoded.',
    );
  }
  return { engine, location };
}

/** `host` is decoded, and empty if the URL leaves it out, as `postgres://me@/db?host=/socket` does. */
export function parseServerUrl(location: string): { url: URL; host: string } {
  // The parser insists on a host after a user.
  const withHost = location.replace(/^\w+:\/\/(?:[^/?#]*@)?(?=(?::\d+)?\/)/, '$&localhost');
  const url = new URL(withHost);
  const host = withHost === location ? decodeURIComponent(url.hostname).replace(/^\[(.*)\]$/, '$1') : '';
  return { url, host };
}

/** A password with a bare #, / or % makes a URL that parses, but not as its writer meant. */
function namesDatabase(location: string): boolean {
  try {
    const { username, password, pathname, hash } = parseServerUrl(location).url;
    decodeURIComponent(username + password);
    return /^\/[^@]+$/.test(pathname) && hash === '';
  } catch {
    return false;
  }
}

/** PHP Chronicle names its database by type, server and so on, or by a PDO data source name. */
export function targetFromPhpKeys(keys: PhpKeys, cwd: string): DatabaseTarget {
  const dsn = keys.type === 'mysql' || keys.type === 'pgsql' ? undefined : keys.dsn;
  const [, driver = dsn ? '' : (keys.type ?? 'mysql'), rest = ''] = /^(\w+):(.*)$/s.exec(dsn ?? '') ?? [];
  const engine = ENGINES.get(driver.toLowerCase());
  if (engine === undefined) throw invalid('db.chronicle.dsn must start with sqlite:, mysql: or pgsql:.');
  if (engine === 'sqlite') return targetFromUrl(`sqlite:${rest}`, cwd, 'db.chronicle.dsn');

  const parts = new Map([...rest.matchAll(DSN_PART)].map(([, name, quoted, bare]) => [name, quoted ?? bare]));
  const database = parts.get('dbname') ?? keys.db ?? (dsn ? '' : 'chronicle');
  if (!database) throw invalid('db.chronicle.dsn must name the database, as in dbname=chronicle.');
  // PHP Chronicle accepts several servers; the first is used.
  const host =
    parts.get('unix_socket') ?? parts.get('host') ?? keys.server?.split(',')[0]?.trim() ?? 'localhost';
  const port = parts.get('port') ?? keys.port;
  const user = encodeURIComponent(keys.user ?? parts.get('user') ?? '');
  const password = encodeURIComponent(keys.pass ?? parts.get('password') ?? '');

  const query = new URLSearchParams();
  const isSocket = host.startsWith('/');
  if (isSocket) query.set(engine === 'mysql' ? 'socketPath' : 'host', host);
  for (const [name = '', value = ''] of parts)
    if (/^ssl|^channel_binding$/.test(name)) query.set(name, value);
  const hostname = isSocket ? 'localhost' : urlHost(host);
  const address = port ? `${hostname}:${port}` : hostname;
  const url = `${engine}://${user}:${password}@${address}/${encodeURIComponent(database)}?${query}`;
  if (!URL.canParse(url)) throw invalid(`db.chronicle.server must be a host name or address, not "${host}".`);
  return { engine, location: new URL(url).href.replace(/\?$/, '') };
}

/** A host as a URL writes it: an IPv6 address goes in brackets. */
export function urlHost(host: string): string {
  return isIPv6(host) ? `[${host}]` : host;
}

/** A database URL or data source name that is fit to print. */
export function maskPassword(text: string): string {
  return text
    .replace(/^(\w+:(?:\/\/)?[^:/]*:).+@/s, '$1********@')
    .replace(/([?&]\w*password=)[^&]+/gi, '$1********')
    .replace(/(password\s*=)(?:\s*'[^']*'|[^;&]+)/gi, '$1********')
    .replace(/(?<=[?&]ssl=)[^&]*(?:key|passphrase)[^&]*/, '********');
}
