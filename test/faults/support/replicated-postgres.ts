import pg from 'pg';
import { expect, vi } from 'vitest';
import { runSql } from '../../support/database-servers.js';
import { OWN_SERVERS, postgresProgram } from './own-databases.js';
import { freePort, PATIENTLY } from './processes.js';
import { startRelay } from './relay.js';

export async function rowsOf(url, sql) {
  const client = new pg.Client({ connectionString: url });
  await client.connect();
  return (await client.query(sql).finally(() => client.end())).rows;
}

/** A PostgreSQL primary and a standby that follows it asynchronously, as most hosted databases have. */
export class ReplicatedPostgres {
  primary = new OWN_SERVERS.postgres();

  async addStandby() {
    this.stream = await startRelay(this.primary.url);
    const standby = new OWN_SERVERS.postgres();
    this.standby = standby;
    standby.port = await freePort();
    standby.url = `postgres://test@127.0.0.1:${standby.port}/postgres`;
    const options = ['--pgdata=data', '--write-recovery-conf', '--checkpoint=fast', '--no-sync'];
    await standby.run(postgresProgram('pg_basebackup'), [`--dbname=${this.stream.url}`, ...options]);
    await standby.start();
  }

  /** Lets the standby catch up with all that is committed now, and then holds up whatever follows. */
  async startLagging() {
    const [{ lsn }] = await rowsOf(this.primary.url, 'select pg_current_wal_flush_lsn() as lsn');
    const caughtUp = () => rowsOf(this.standby.url, `select pg_last_wal_replay_lsn() >= '${lsn}' as yes`);
    await vi.waitFor(async () => expect(await caughtUp()).toEqual([{ yes: true }]), PATIENTLY);
    this.stream.muteAll();
  }

  /** Crashes the primary and promotes the standby. Nobody is led there yet. */
  async failOver() {
    await this.primary.remove();
    await runSql(this.standby.url, 'select pg_promote()');
    [this.primary, this.standby] = [this.standby, undefined];
  }

  remove() {
    return Promise.all([this.primary.remove(), this.standby?.remove()]);
  }
}
