import type { Client, ClientConfig } from 'pg';
import { type DatabaseTarget, parseServerUrl } from '../../config/database-target.js';
import { CONNECT_TIMEOUT, KEEP_ALIVE } from '../engines/dialect.js';
import { connector } from './connector.js';
import { takeTlsParameters } from './tls-parameters.js';
import { planTls, type TlsOptions } from './tls-plan.js';

/** As in psql, these stand in for parameters that the URL lacks. */
const VARIABLES = {
  sslmode: 'PGSSLMODE',
  sslrootcert: 'PGSSLROOTCERT',
  sslcert: 'PGSSLCERT',
  sslkey: 'PGSSLKEY',
  channel_binding: 'PGCHANNELBINDING',
};

/** Reads a URL as psql does, and returns a function that connects to it. */
export async function postgresConnector(target: DatabaseTarget): Promise<() => Promise<Client>> {
  const { Client, types } = (await import('pg')).default;
  const { url, host: urlHost } = parseServerUrl(target.location);
  const query = url.searchParams;
  const host = query.get('host') || urlHost || process.env.PGHOST || 'localhost';
  url.hostname = 'localhost';
  query.set('host', host);

  for (const [name, variable] of Object.entries(VARIABLES)) {
    const isGiven = query.has(name) || (name === 'sslmode' && query.has('ssl'));
    if (!isGiven) query.set(name, process.env[variable] ?? '');
  }
  const isDirect = query.get('sslnegotiation') === 'direct';
  if (isDirect) {
    query.delete('sslnegotiation');
    query.append('sslmode', query.get('sslmode') ? 'require' : 'verify-full');
  }
  const parameters = takeTlsParameters(query);
  // PostgreSQL has no TLS on a socket, and psql ignores the mode there.
  const plan = host.startsWith('/') ? [false as const] : planTls(target, parameters, host);
  const { channelBinding = 'disable' } = parameters;

  const { INT8, NUMERIC } = types.builtins;
  const getTypeParser = (oid: number): unknown =>
    oid === INT8 || oid === NUMERIC ? Number : types.getTypeParser(oid);

  return connector(plan, async (tls) => {
    const client = new Client({
      connectionString: url.href,
      ssl: tls && sslOptions(tls),
      sslnegotiation: tls && isDirect ? 'direct' : undefined,
      enableChannelBinding: tls && channelBinding !== 'disable',
      types: { getTypeParser },
      keepAlive: true,
      keepAliveInitialDelayMillis: KEEP_ALIVE,
      application_name: 'chronicle',
      connectionTimeoutMillis: CONNECT_TIMEOUT,
    } as ClientConfig);
    // Knex drops a connection that has this mark.
    const dispose = (): unknown => Object.assign(client, { __knex__disposed: true });
    client.on('error', dispose).on('end', dispose);
    if (channelBinding === 'require') requireChannelBinding(client, tls !== false);
    try {
      await client.connect();
      return client;
    } catch (error) {
      client.connection.stream.destroy();
      throw error;
    }
  });
}

function sslOptions({ verifyIdentity, ...options }: TlsOptions): ClientConfig['ssl'] {
  return verifyIdentity ? options : { ...options, checkServerIdentity: () => undefined };
}

/** The driver uses channel binding if the server offers it, but would also send the password to one that does not. */
function requireChannelBinding({ connection }: Client, isEncrypted: boolean): void {
  const refuse = (): void => {
    const error = new Error('The URL requires channel binding, but the server does not log in with it');
    connection.stream.destroy();
    connection.emit('error', error);
  };
  // These run before the driver's own listeners, which `connect` adds.
  connection.on('authenticationCleartextPassword', refuse).on('authenticationMD5Password', refuse);
  connection.on('authenticationSASL', ({ mechanisms }: { mechanisms: string[] }) => {
    if (!isEncrypted || !mechanisms.includes('SCRAM-SHA-256-PLUS')) refuse();
  });
  connection.once('readyForQuery', refuse);
  connection.on('authenticationSASLFinal', () => connection.off('readyForQuery', refuse));
}
