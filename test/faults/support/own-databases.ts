import { existsSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import mysql from 'mysql2/promise';
import { runSql } from '../../support/database-servers.js';
import { Daemon, freePort } from './processes.js';

/** Debian keeps PostgreSQL's server programs off the PATH. */
export function postgresProgram(name) {
  const root = '/usr/lib/postgresql';
  const [newest] = existsSync(root) ? readdirSync(root).sort((a, b) => b - a) : [];
  return newest ? join(root, newest, 'bin', name) : name;
}

class OwnPostgres extends Daemon {
  async create() {
    this.port = await freePort();
    this.url = `postgres://test@127.0.0.1:${this.port}/postgres`;
    await this.run(postgresProgram('initdb'), ['--no-sync', '--auth=trust', '--username=test', 'data']);
    await this.start();
  }

  start(more = []) {
    const settings = [
      `port=${this.port}`,
      'listen_addresses=127.0.0.1',
      'unix_socket_directories=',
      'shared_buffers=16MB',
      'dynamic_shared_memory_type=mmap',
      ...more,
    ];
    const args = ['-D', 'data', ...settings.map((setting) => `--${setting}`)];
    return this.launch(postgresProgram('postgres'), args, () => runSql(this.url, 'select 1'));
  }

  /** A fast shutdown. SIGTERM would wait for the clients to leave. */
  stop() {
    return super.stop('SIGINT');
  }

  /** SIGQUIT skips the checkpoint as a crash does, and unlike SIGKILL leaves no shared memory behind. */
  async crash() {
    if (!this.running) return;
    this.signalAll('SIGCONT');
    await super.stop('SIGQUIT');
  }

  setReadOnly(readOnly) {
    return runSql(
      this.url,
      `alter system set default_transaction_read_only = ${readOnly}`,
      'select pg_reload_conf()',
    );
  }
}

class OwnMariadb extends Daemon {
  get program() {
    return 'mariadbd';
  }

  get options() {
    return [
      '--no-defaults',
      `--datadir=${this.path('data')}`,
      '--innodb-log-file-size=8M',
      '--innodb-buffer-pool-size=32M',
      '--skip-name-resolve',
    ];
  }

  async create() {
    await this.choosePorts();
    await this.install();
    await this.start();
    await this.addUser();
  }

  async choosePorts() {
    this.port = await freePort();
    this.rootUrl = `mysql://root@127.0.0.1:${this.port}/mysql`;
    this.url = `mysql://test@127.0.0.1:${this.port}/information_schema`;
  }

  install() {
    return this.run('mariadb-install-db', [
      ...this.options,
      '--auth-root-authentication-method=normal',
      '--skip-test-db',
    ]);
  }

  /** Unlike root, this user is bound by `read_only`. */
  addUser() {
    return runSql(
      this.rootUrl,
      "create user test@'127.0.0.1'",
      "grant all on `chronicle\\_test\\_%`.* to test@'127.0.0.1'",
    );
  }

  start(more = []) {
    const args = [
      ...this.options,
      `--port=${this.port}`,
      '--bind-address=127.0.0.1',
      '--socket=server.sock',
      ...more,
    ];
    return this.launch(this.program, args, () => runSql(this.rootUrl, 'select count(*) from user'));
  }

  setReadOnly(readOnly) {
    return runSql(this.rootUrl, `set global read_only = ${readOnly}`);
  }
}

export const OWN_SERVERS = { postgres: OwnPostgres, mysql: OwnMariadb };

/** MySQL itself, which Debian 12 lacks. TEST_MYSQLD names its server program. */
export class OwnMysql extends OwnMariadb {
  get options() {
    return [
      '--no-defaults',
      `--datadir=${this.path('data')}`,
      '--innodb-buffer-pool-size=32M',
      '--mysqlx=off',
    ];
  }

  get program() {
    return process.env.TEST_MYSQLD;
  }

  install() {
    return this.run(this.program, [...this.options, '--initialize-insecure']);
  }
}

/** PgBouncer with five slots for each database of a PostgreSQL server. */
export class OwnPgbouncer extends Daemon {
  async create(postgres, mode) {
    this.port = await freePort();
    writeFileSync(this.path('users.txt'), '"test" ""\n');
    const lines = [
      '[databases]',
      `* = host=127.0.0.1 port=${postgres.port}`,
      '[pgbouncer]',
      'listen_addr = 127.0.0.1',
      `listen_port = ${this.port}`,
      'unix_socket_dir =',
      'auth_type = trust',
      'auth_file = users.txt',
      'admin_users = test',
      `pool_mode = ${mode}`,
      'default_pool_size = 5',
    ];
    writeFileSync(this.path('pgbouncer.ini'), lines.join('\n'));
    await this.launch('pgbouncer', ['pgbouncer.ini'], () => runSql(this.urlFor(postgres.url), 'select 1'));
  }

  urlFor(directUrl) {
    return Object.assign(new URL(directUrl), { port: this.port }).href;
  }
}

const GALERA_LIBRARIES = ['/usr/lib/galera', '/usr/lib64/galera', '/usr/lib64/galera-4'].map((folder) =>
  join(folder, 'libgalera_smm.so'),
);

class GaleraNode extends OwnMariadb {
  async choosePorts() {
    await super.choosePorts();
    this.group = `127.0.0.1:${await freePort()}`;
    this.catchUp = `127.0.0.1:${await freePort()}`;
    this.transfer = `127.0.0.1:${await freePort()}`;
  }

  /** With no peers it founds the cluster. */
  join(peers) {
    return this.start([
      '--wsrep-on=ON',
      `--wsrep-provider=${GALERA_LIBRARIES.find(existsSync) ?? GALERA_LIBRARIES[0]}`,
      `--wsrep-cluster-address=gcomm://${peers.map((peer) => peer.group)}`,
      `--wsrep-node-name=node${this.port}`,
      `--wsrep-node-address=${this.group}`,
      `--wsrep-sst-receive-address=${this.transfer}`,
      '--wsrep-sst-method=rsync',
      `--wsrep-provider-options=gmcast.listen_addr=tcp://${this.group};ist.recv_addr=${this.catchUp};gcache.size=16M`,
      '--binlog-format=ROW',
      '--innodb-autoinc-lock-mode=2',
    ]);
  }

  async status(name) {
    const connection = await mysql.createConnection(this.rootUrl);
    const [[row]] = await connection.query('show status like ?', [name]).finally(() => connection.end());
    return row.Value;
  }
}

export class OwnGalera {
  nodes = [new GaleraNode(), new GaleraNode(), new GaleraNode()];

  async create() {
    const [first, ...others] = this.nodes;
    for (const node of this.nodes) await node.choosePorts();
    await first.install();
    await first.join([]);
    await first.addUser();
    for (const node of others) {
      await node.run('mkdir', ['data']);
      await node.join([first]);
    }
  }

  remove() {
    return Promise.all(this.nodes.map((node) => node.remove()));
  }
}
