interface Details {
  status?: number;
  cause?: unknown;
}

/** The base of every error that the client throws. An aborted call throws its signal's reason instead. */
export class ChronicleError extends Error {
  override readonly name: string = 'ChronicleError';
  /** What was wrong, in sentences. */
  readonly reasons: readonly string[];
  /** Undefined if there was no reply. */
  readonly status: number | undefined;

  constructor(reasons: string | readonly string[], { status, ...options }: Details = {}) {
    super([reasons].flat().join('\n'), options);
    this.reasons = [reasons].flat();
    this.status = status;
  }
}

/** The key is missing, unknown or revoked (401), or the request is outside its scope or source (403). */
export class BadKeyError extends ChronicleError {
  override readonly name: string = 'BadKeyError';
}

/** There is no such source, type, object or version. */
export class NotFoundError extends ChronicleError {
  override readonly name: string = 'NotFoundError';
}

/** The request is wrong, too large or fails a schema. Sending it again would not help. */
export class InvalidInputError extends ChronicleError {
  override readonly name: string = 'InvalidInputError';
}

/** The server failed or was too busy, or what answered is not Chronicle. */
export class ServerError extends ChronicleError {
  override readonly name: string = 'ServerError';
}

/** No whole reply came. A version that was being recorded may or may not have been stored. */
export class NetworkError extends ChronicleError {
  override readonly name: string = 'NetworkError';
}

export class TimeoutError extends NetworkError {
  override readonly name: string = 'TimeoutError';
}

const BY_STATUS: Record<number, typeof ChronicleError> = {
  400: InvalidInputError,
  401: BadKeyError,
  403: BadKeyError,
  404: NotFoundError,
  409: InvalidInputError,
  413: InvalidInputError,
  422: InvalidInputError,
};

export function errorFor(status: number, reasons: readonly string[]): ChronicleError {
  return new (BY_STATUS[status] ?? ServerError)(reasons, { status });
}
