import type { Server, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';

/** Longer than a delivery can wait for the database, and shorter than the 30 s that Kubernetes allows. */
const GRACE = 25_000;

/**
 * Returns a function that closes a server: it stops listening, answers the requests that it has, and then ends
 * every connection. `close` alone waits for clients that keep sending, and for those that never send anything.
 */
export function drainer(server: Server): () => Promise<void> {
  const sockets = new Set<Socket>();
  const open = new Set<ServerResponse>();
  let closing = false;

  const endAll = (): void => {
    for (const socket of sockets) socket.destroy();
  };
  const makeLast = (response: ServerResponse): void => {
    if (!response.headersSent) response.setHeader('Connection', 'close');
  };
  function forget(this: ServerResponse): void {
    open.delete(this);
    if (closing && open.size === 0) endAll();
  }

  server.on('connection', (socket) => sockets.add(socket.once('close', () => sockets.delete(socket))));
  server.prependListener('request', (_request, response) => {
    open.add(response.on('close', forget));
    if (closing) makeLast(response);
  });

  return async () => {
    closing = true;
    const closed = new Promise((resolve) => server.close(resolve));
    open.forEach(makeLast);
    const deadline = setTimeout(endAll, open.size === 0 ? 0 : GRACE);
    await closed;
    clearTimeout(deadline);
  };
}
