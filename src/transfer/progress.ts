/** Where an export or import reports how far it is. */
export interface Progress {
  /** `total` is unknown for what comes through a pipe. */
  start(total: number | undefined): void;
  advance(amount: number): void;
  stop(): void;
}

/** Where an import says what the operator should know, as it happens. */
export interface Messages {
  tell(message: string): void;
  warn(message: string): void;
}
