import { connect, isIP, type Socket } from 'node:net';
import type { Connection, ConnectionOptions } from 'mysql2';
import { type DatabaseTarget, parseServerUrl } from '../../config/database-target.js';
import { CONNECT_TIMEOUT, KEEP_ALIVE } from '../engines/dialect.js';
import { connector } from './connector.js';
import { takeTlsParameters, unsupported } from './tls-parameters.js';
import { isLocal, planTls } from './tls-plan.js';

/** Reads a URL as the mysql client reads its options, and returns a function that connects to it. */
export async function mysqlConnector(
  target: DatabaseTarget,
  options: ConnectionOptions = {},
): Promise<() => Promise<Connection>> {
  const { createConnection, ConnectionConfig } = (await import('mysql2')).default as unknown as Driver;
  const { url, host: urlHost } = parseServerUrl(target.location);
  const query = url.searchParams;
  const socketPath = query.get('socketPath') ?? query.get('socket') ?? undefined;
  query.delete('socket');
  const host = socketPath ? 'localhost' : urlHost || 'localhost';

  // The driver knows Amazon's CAs by this name.
  if (query.get('ssl') === 'Amazon RDS')
    query.set('ssl', JSON.stringify(ConnectionConfig.getSSLProfile('Amazon RDS')));
  const parameters = takeTlsParameters(query);
  if (parameters.channelBinding === 'require') throw unsupported('channel_binding');

  return connector(planTls(target, parameters, host), (tls) => {
    const connection = createConnection({
      ...options,
      uri: url.href,
      socketPath,
      ssl: tls || undefined,
      stream: tls !== false && tls.verifyIdentity && isIP(host) ? socketNamed(host, url.port) : undefined,
      // Without TLS, MySQL's default login encrypts the password with a key that the server sends. Only on a network
      // could somebody swap that key.
      allowPublicKeyRetrieval: isLocal(host),
      connectTimeout: CONNECT_TIMEOUT,
      keepAliveInitialDelay: KEEP_ALIVE,
      trace: false,
    } as ConnectionOptions);
    return new Promise<Connection>((resolve, reject) => {
      // The listener stays, so that a later error cannot end the process. Knex sees it in the connection's state.
      connection.on('error', reject).once('connect', () => resolve(connection));
    }).catch((error) => {
      (connection as unknown as { stream: Socket }).stream.destroy();
      throw error;
    });
  });
}

/** The driver's types leave out `ConnectionConfig`. */
interface Driver {
  createConnection(options: ConnectionOptions): Connection;
  ConnectionConfig: { getSSLProfile(name: string): object };
}

/** The driver gives TLS no name for an IP address, so Node would check the certificate against "localhost". */
function socketNamed(host: string, port: string): Socket {
  const options = { noDelay: true, keepAlive: true, keepAliveInitialDelay: KEEP_ALIVE };
  return Object.assign(connect({ ...options, host, port: Number(port || 3306) }), { _host: host });
}
