import type { Server, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';

/** Longer than a delivery can wait for the database, and leaves time to close before cli/signals.ts ends the process. */
const GRACE_MS = 20_000;

/**
 * Returns a function that closes a server: it stops listening, answers the requests in progress, and then ends
 * every connection. Node's `close` alone would wait for clients that keep sending, or never send anything.
 */
export function gracefulCloser(server: Server): () => Promise<void> {
  const sockets = new Set<Socket>();
  const unanswered = new Set<ServerResponse>();
  let closing = false;

  const destroySockets = (): void => {
    for (const socket of sockets) socket.destroy();
  };
  const disableKeepAlive = (response: ServerResponse): void => {
    if (!response.headersSent) response.setHeader('Connection', 'close');
  };
  function forget(this: ServerResponse): void {
    unanswered.delete(this);
    if (closing && unanswered.size === 0) destroySockets();
  }

  server.on('connection', (socket) => sockets.add(socket.once('close', () => sockets.delete(socket))));
  server.prependListener('request', (_request, response) => {
    unanswered.add(response.on('close', forget));
    if (closing) disableKeepAlive(response);
  });

  return async () => {
    closing = true;
    const closed = new Promise((resolve) => server.close(resolve));
    unanswered.forEach(disableKeepAlive);
    const deadline = setTimeout(destroySockets, unanswered.size === 0 ? 0 : GRACE_MS);
    await closed;
    clearTimeout(deadline);
  };
}
