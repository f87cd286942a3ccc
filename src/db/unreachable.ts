import { messageOf } from '../lib/refusal.js';

const LOST_CODE = /^(?:ECONNRESET|EPIPE|PROTOCOL_CONNECTION_LOST|57P01)$/;
const NETWORK_CODE = /^(?:ECONN|ETIMEDOUT|ENOTFOUND|EAI_AGAIN|EHOST|ENET|PROTOCOL_)/;
// The drivers and the pool give these no code.
const LOST_MESSAGE = /Connection terminated|Connection was killed|closed state|not queryable/i;
const NO_CONNECTION = /timeout expired|Timeout acquiring a connection|Unable to acquire a connection/i;

export function codeOf(error: unknown): string {
  return error instanceof Error && 'code' in error ? String(error.code) : '';
}

/** Whether an error says that the other end closed the connection. */
export function isConnectionLost(error: unknown): boolean {
  return LOST_CODE.test(codeOf(error)) || LOST_MESSAGE.test(messageOf(error));
}

/** Whether an error says that the database server cannot be reached. */
export function isUnreachable(error: unknown): boolean {
  // A missing socket file has the same code as any other missing file.
  if (error instanceof Error && 'syscall' in error && error.syscall === 'connect') return true;
  return isConnectionLost(error) || NETWORK_CODE.test(codeOf(error)) || NO_CONNECTION.test(messageOf(error));
}

export function noAnswer(): Error {
  return Object.assign(new Error('The database does not answer'), { code: 'ETIMEDOUT' });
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
