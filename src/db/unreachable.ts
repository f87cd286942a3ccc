import { messageOf } from '../lib/refusal.js';

const LOST_CODE = /^(?:ECONNRESET|EPIPE|PROTOCOL_CONNECTION_LOST|57P01)$/;
const NETWORK_CODE = /^(?:ECONN|ETIMEDOUT|ENOTFOUND|EAI_AGAIN|EHOST|ENET|PROTOCOL_)/;
// The drivers and the pool give these no code.
const LOST_MESSAGE = /Connection terminated|Connection was killed|closed state|not queryable/i;
const NO_CONNECTION = /Timeout acquiring a connection|Unable to acquire a connection/i;

/** No connection could be made, whatever the reason. `failures` has an error for each way that was tried. */
export class ConnectError extends Error {
  override readonly name = 'ConnectError';
  readonly code: string;

  constructor(failures: readonly unknown[]) {
    super([...new Set(failures.map(messageOf))].join('; '));
    this.code = codeOf(failures.at(-1));
  }
}

export function codeOf(error: unknown): string {
  return error instanceof Error && 'code' in error ? String(error.code) : '';
}

/** Whether an error says that the other end closed the connection. */
export function isConnectionLost(error: unknown): boolean {
  return LOST_CODE.test(codeOf(error)) || LOST_MESSAGE.test(messageOf(error));
}

/** Whether an error says that the database server cannot be reached. */
export function isUnreachable(error: unknown): boolean {
  if (error instanceof ConnectError) return true;
  return isConnectionLost(error) || NETWORK_CODE.test(codeOf(error)) || NO_CONNECTION.test(messageOf(error));
}

export function noAnswer(message = 'The database does not answer'): Error {
  return Object.assign(new Error(message), { code: 'ETIMEDOUT' });
}

/** Stops waiting for the database after some milliseconds. The work itself goes on. */
export function withTimeout<Result>(limit: number, work: PromiseLike<Result>): Promise<Result> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(noAnswer()), limit).unref();
    Promise.resolve(work)
      .then(resolve, reject)
      .finally(() => clearTimeout(timer));
  });
}
