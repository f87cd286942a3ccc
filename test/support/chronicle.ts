import { tmpdir } from 'node:os';
import { afterAll, beforeAll } from 'vitest';
import { openApp } from '../../src/app/open-app.js';
import { startServer } from '../../src/app/start-server.js';
import { envVariableName } from '../../src/config/layers.js';
import { Settings } from '../../src/config/settings.js';
import { parseJson, stringifyJson } from '../../src/json/exact-json.js';
import { runCli } from './cli.js';
import { createDatabase } from './databases.js';
import { Visitor } from './visitor.js';

export const PASSWORD = 'correct horse battery';

/** How a test type reads `{ id, action, date, data, by, delivery, version }`. */
export const PLAIN_OPTIONS = {
  object_id: '$.id',
  action: '$.action',
  change_date: '$.date',
  data: '$.data',
  changed_by: '$.by',
  delivery_id: '$.delivery',
  version: '$.version',
};

/** A time, some minutes into a fixed day. */
export function minute(count) {
  return new Date(Date.UTC(2026, 0, 15, 10, count)).toISOString();
}

/** A real server on a free port, with a real database and a key that may read and write. */
export class Chronicle {
  warnings = [];
  typeCount = 0;

  /** `flags` are settings by key. With `db.chronicle.url` among them, it uses that database and leaves it behind. */
  async start(engine, flags = {}, cwd = tmpdir()) {
    this.database = flags['db.chronicle.url'] ? undefined : await createDatabase(engine);
    this.cwd = cwd;
    this.flags = {
      'db.chronicle.url': this.database?.url,
      'chronicle.log_level': 'silent',
      'chronicle.port': '0',
      ...flags,
    };
    this.app = await openApp(new Settings({ flags: this.flags, env: {}, cwd }), (warning) =>
      this.warnings.push(warning),
    );
    this.server = await startServer(this.app);
    this.url = `http://127.0.0.1:${this.server.port}${this.app.settings.basePath}`;
    this.key = await this.createKey('read,write');
    return this;
  }

  async stop() {
    await this.server?.close();
    await this.app?.close();
    await this.database?.drop();
  }

  /** A second server on the same database. */
  another(flags = {}) {
    return new Chronicle().start(undefined, { ...this.flags, ...flags }, this.cwd);
  }

  async createKey(scope, source) {
    const sourceId = source ? (await this.app.catalog.source(source)).id : null;
    return this.app.keys.create({ name: crypto.randomUUID(), scope, sourceId }, 'test');
  }

  /** A new type. Without a plugin's id it is a JsonPath type with `PLAIN_OPTIONS`. */
  async addType({ plugin, options = {}, source = 'shop', name = `type${++this.typeCount}` } = {}) {
    const { catalog, catalogEditor } = this.app;
    const owner =
      (await catalog.findSource(source)) ??
      (await catalogEditor.addSource({ name: source, description: '' }, 'test'));
    const storedOptions = plugin ? options : { ...PLAIN_OPTIONS, ...options };
    return new TestType(
      this,
      await catalogEditor.addType(
        owner,
        { name, description: '', pluginId: plugin ?? 'JsonPath', storedOptions },
        'test',
      ),
    );
  }

  /** A body that is not a string or bytes is sent as JSON. `key: null` sends none. */
  async request(path, { method, body, key = this.key, headers = {} } = {}) {
    const response = await fetch(this.url + path, {
      method: method ?? (body === undefined ? 'GET' : 'POST'),
      headers: {
        'content-type': 'application/json',
        ...(key && { authorization: `Bearer ${key}` }),
        ...headers,
      },
      body:
        body === undefined || typeof body === 'string' || body instanceof Uint8Array
          ? body
          : stringifyJson(body),
    });
    const text = await response.text();
    const isJson = text !== '' && response.headers.get('content-type')?.includes('json');
    return {
      status: response.status,
      headers: response.headers,
      text,
      body: isJson ? parseJson(text, 'The reply', Infinity) : undefined,
    };
  }

  api(path, options) {
    return this.request(`/api/v1${path}`, options);
  }

  /** Runs a command in this process, with this server's settings. */
  cli(args, options) {
    return runCli(args, this.cliOptions(options));
  }

  /** Options for `runCli` or `spawnCli` that give a command this server's settings. */
  cliOptions({ env, ...options } = {}) {
    const variables = Object.fromEntries(
      Object.entries(this.flags).map(([key, value]) => [envVariableName(key), value]),
    );
    return { cwd: this.cwd, ...options, env: { ...variables, ...env } };
  }

  /** The user admin@example.com or viewer@example.com, made on first use. */
  async user(role) {
    const email = `${role}@example.com`;
    return (
      (await this.app.users.find({ email })) ??
      this.app.users.add({ email, role, password: PASSWORD }, 'test')
    );
  }

  async signIn(role = 'admin') {
    const visitor = new Visitor(this.url);
    await visitor.signIn((await this.user(role)).email, PASSWORD);
    return visitor;
  }
}

class TestType {
  constructor(
    public chronicle,
    public tracked,
  ) {
    this.fullName = `${tracked.source}/${tracked.name}`;
    this.path = `/${encodeURIComponent(tracked.source)}/${encodeURIComponent(tracked.name)}`;
  }

  /** The same type, reached through another server. */
  on(chronicle) {
    return new TestType(chronicle, this.tracked);
  }

  post(body, options) {
    return this.chronicle.request(`/webhook${this.path}`, { body, ...options });
  }

  /** Posts an update of object `a`, unless `fields` say otherwise. */
  send(date, data, fields = {}) {
    return this.post({ id: 'a', action: 'update', date, data, ...fields });
  }

  /** Posts each state a minute after the one before. */
  async sendStates(states, fields) {
    for (const [index, data] of states.entries()) {
      const reply = await this.send(minute(index), data, fields);
      if (reply.status !== 201) throw new Error(reply.text);
    }
  }

  /** Records events without a webhook, which is quicker and can leave out dates. */
  record(events, options) {
    return this.chronicle.app.recorder.record(this.tracked, events, options);
  }

  object(id, rest = '') {
    return this.chronicle.api(`/objects${this.path}/${encodeURIComponent(id)}${rest}`);
  }

  /** An object's whole history from the API, oldest first. */
  async versions(id = 'a') {
    const versions = [];
    for (let cursor = ''; cursor !== null; ) {
      const reply = await this.object(id, `/versions?order=asc&limit=200${cursor && `&cursor=${cursor}`}`);
      if (reply.status !== 200) throw new Error(reply.text);
      versions.push(...reply.body.data);
      cursor = reply.body.next;
    }
    return versions;
  }

  page(id = 'a', query = '') {
    return `${this.chronicle.url}${this.path}/${encodeURIComponent(id)}${query}`;
  }
}

/** One server for the tests of a `describe` block. `flags` may be a function, which runs just before the start. */
export function useChronicle(engine, flags = {}) {
  const chronicle = new Chronicle();
  beforeAll(async () => {
    await chronicle.start(engine, typeof flags === 'function' ? await flags() : flags);
  });
  afterAll(() => chronicle.stop());
  return chronicle;
}
