import { messageOf } from '../../lib/refusal.js';
import { ConnectError, codeOf } from '../unreachable.js';
import type { TlsOptions, TlsPlan } from './tls-plan.js';

/** What the two drivers say of a server without TLS. */
export const NO_TLS = /does not support (?:SSL|secure) connection/;

/** Returns a function that connects in the first way of a plan that the server accepts. */
export function connector<Connection>(
  plan: TlsPlan,
  open: (tls: TlsOptions | false) => Promise<Connection>,
): () => Promise<Connection> {
  let ways = plan;
  return async () => {
    const failures: unknown[] = [];
    for (const tls of ways) {
      try {
        return await open(tls);
      } catch (error) {
        failures.push(error);
        if (NO_TLS.test(messageOf(error))) {
          // Plaintext goes first from now on, since MariaDB logs each broken-off handshake and counts it against the host.
          if (ways.includes(false)) ways = [false, tls];
          continue;
        }
        if (!mayWorkOtherwise(error, tls)) break;
      }
    }
    const telling = failures.filter((error) => !NO_TLS.test(messageOf(error)));
    throw new ConnectError(telling.length > 0 ? telling : failures);
  };
}

function mayWorkOtherwise(error: unknown, tls: TlsOptions | false): boolean {
  // A certificate that fails its check is no reason to stop encrypting.
  if (tls !== false && tls.rejectUnauthorized && /certificate/.test(messageOf(error))) return false;
  // MySQL refuses an account that requires TLS as it refuses a wrong password.
  if (!tls && codeOf(error) === 'ER_ACCESS_DENIED_ERROR') return true;
  return /SSL|TLS|pg_hba\.conf|SECURE_TRANSPORT/.test(`${codeOf(error)} ${messageOf(error)}`);
}
