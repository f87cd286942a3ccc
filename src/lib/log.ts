import { type Logger, pino } from 'pino';
import { messageOf } from './refusal.js';

const BACKLOG_BYTES = 1024 * 1024;

/** JSON lines on standard error. */
export function createLog(level: string): Logger {
  const destination = pino.destination({ fd: 2, sync: true, maxLength: BACKLOG_BYTES });
  // A log that cannot be written, on a full disk say, must not crash the server.
  destination.on('error', () => {});
  return pino(
    {
      level,
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
      serializers: { err: describeError },
    },
    destination,
  );
}

/** Database drivers attach the failed statement and its values to an error, so only these fields are logged. */
function describeError(error: unknown): object {
  const message = withoutValues(messageOf(error));
  if (!(error instanceof Error)) return { message };
  return {
    type: error.name,
    code: 'code' in error ? error.code : undefined,
    message,
    stack: framesOf(error),
    cause: error.cause === undefined ? undefined : describeError(error.cause),
  };
}

/** Where an error was thrown. A stack opens with the message, which is left out. */
function framesOf(error: Error): string[] {
  const frames = (error.stack ?? '').replace(error.message, '').match(/(?<=^ {4}at ).*/gm);
  return frames ?? [];
}

/**
 * Keeps stored data out of the log: Knex puts the statement before a message, and databases and parsers quote the
 * value that they rejected.
 */
function withoutValues(message: string): string {
  return message
    .replace(/^(?:select|insert|update|delete|with)\b.*? - /is, '')
    .replace(/(?<!\w)['"`](?!chronicle_\w+['"`])(?:.*['"`]|.*)/s, '[value]');
}
