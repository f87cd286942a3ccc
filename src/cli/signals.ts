import { constants } from 'node:os';

const STOP_SIGNALS = ['SIGTERM', 'SIGINT'] as const;

/** The manual promises that the process is gone within 25 s. Kubernetes allows 30. */
const STOP_DEADLINE_MS = 24_000;

/** Process 1, such as the command of a container, gets only the signals that it listens for. */
export function obeySignalsAsProcessOne(): void {
  if (process.pid === 1) onStopSignal(endProcess);
}

/**
 * Resolves at the first signal to stop. The process is ended at a second signal or at the deadline, whatever it is
 * still waiting for. That is safe, since all that was acknowledged is committed.
 */
export function waitForStopSignal(onDeadline: () => void): Promise<NodeJS.Signals> {
  for (const signal of STOP_SIGNALS) process.off(signal, endProcess);
  return new Promise((resolve) => {
    let stopping = false;
    onStopSignal((signal) => {
      if (stopping) endProcess(signal);
      stopping = true;
      setTimeout(() => {
        onDeadline();
        endProcess(signal);
      }, STOP_DEADLINE_MS).unref();
      resolve(signal);
    });
  });
}

function onStopSignal(listener: (signal: NodeJS.Signals) => void): void {
  for (const signal of STOP_SIGNALS) process.on(signal, listener);
}

/** Dies of the signal, since `process.exit` waits for SQLite's thread to finish its statement. */
function endProcess(signal: NodeJS.Signals): never {
  process.removeAllListeners(signal).kill(process.pid, signal);
  // Only process 1 survives that. It exits with the code that a shell would give.
  process.exit(128 + constants.signals[signal]);
}
