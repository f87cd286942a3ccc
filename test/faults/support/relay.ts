import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { onTestFinished } from 'vitest';

/** One connection through the relay. While it is stalled, all that either end does waits, closing included. */
class Link {
  held = null;

  constructor(client, database) {
    Object.assign(this, { client, database });
  }

  pass(action) {
    if (this.held) this.held.push(action);
    else action();
  }

  stall() {
    this.held ??= [];
  }

  release() {
    const { held } = this;
    this.held = null;
    for (const action of held ?? []) action();
  }
}

function addressOf(databaseUrl) {
  const url = new URL(databaseUrl);
  return { host: url.hostname, port: url.port || (url.protocol === 'mysql:' ? 3306 : 5432) };
}

/** Stands between Chronicle and its database, and breaks connections on demand. */
export async function startRelay(databaseUrl) {
  let target = addressOf(databaseUrl);
  const links = new Set();
  let trap = null;
  const server = createServer({ noDelay: true }, (client) => {
    const database = connect({ ...target, noDelay: true });
    const link = new Link(client, database);
    links.add(link);
    client.on('error', () => {}).on('close', () => link.pass(() => links.delete(link) && database.end()));
    database.on('error', () => {}).on('close', () => link.pass(() => client.destroy()));
    database.on('data', (bytes) => link.pass(() => client.write(bytes)));
    client.on('data', (bytes) => {
      const sprung = trap?.statement.test(bytes.toString('latin1')) && trap;
      if (sprung) trap = null;
      sprung?.before?.(link);
      link.pass(() => database.write(bytes));
      sprung?.after?.(link);
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');

  const cut = ({ client }) => client.destroyed || client.resetAndDestroy();
  const cutAll = () => links.forEach(cut);
  const releaseAll = () => {
    trap = null;
    for (const link of links) link.release();
  };
  onTestFinished(() => {
    server.close();
    releaseAll();
    cutAll();
  });
  const url = new URL(databaseUrl);
  url.host = `127.0.0.1:${server.address().port}`;
  return {
    url: url.href,
    cutAll,
    /** The open connections stay open but lead nowhere, until `releaseAll`. New ones work. */
    muteAll() {
      for (const link of links) link.stall();
    },
    /** Lets through all that was held up, however late. */
    releaseAll,
    /** The next statement that matches reaches the database, but its answer is lost. */
    cutAfter(statement) {
      trap = { statement, after: cut };
    },
    /** The next statement that matches is held up, with its connection. Resolves when that happens. */
    stallAt(statement) {
      return new Promise((resolve) => {
        trap = { statement, before: (link) => resolve(link.stall()) };
      });
    },
    /** New connections go to another server. */
    leadTo(otherUrl) {
      target = addressOf(otherUrl);
    },
  };
}
