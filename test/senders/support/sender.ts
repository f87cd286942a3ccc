import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { vi } from 'vitest';

/** A record as a sender's API returns it. */
export type Item = Record<string, string>;

/** A sender's process, and a client for its admin API. */
export class Sender {
  output = '';
  /** Sent with every request. */
  headers = {};

  /** Runs Node with none of the caller's environment, and resolves once a GET of `readyPath` succeeds. */
  async start(args, { cwd, env, readyPath }) {
    this.child = spawn(
      process.execPath,
      ['--require', join(import.meta.dirname, 'loopback-only.cjs'), ...args],
      {
        cwd,
        env: { PATH: process.env.PATH, HOME: cwd, ...env },
      },
    );
    this.exited = once(this.child, 'exit');
    for (const stream of [this.child.stdout, this.child.stderr])
      stream.on('data', (text) => {
        this.output += text;
      });
    const ready = () => this.child.exitCode !== null || this.request('GET', readyPath);
    const reply = await vi.waitFor(ready, { timeout: 300_000, interval: 500 }).catch(() => true);
    if (reply === true) throw new Error(`The sender did not start:\n${this.output}`);
  }

  async stop() {
    this.child?.kill('SIGKILL');
    await this.exited;
  }

  /** The reply's JSON, if it has any. A cookie that it sets is kept. */
  async request(method, path, body?) {
    const isForm = body instanceof FormData;
    const response = await fetch(this.url + path, {
      method,
      headers: { ...this.headers, ...(body && !isForm && { 'content-type': 'application/json' }) },
      body: isForm ? body : JSON.stringify(body),
      redirect: 'error',
      signal: AbortSignal.timeout(60_000),
    });
    const text = await response.text();
    if (!response.ok) throw new Error(`${method} ${path} gave ${response.status}: ${text}`);
    const [cookie] = response.headers.getSetCookie();
    if (cookie) this.headers.cookie = cookie.split(';')[0];
    return text && response.headers.get('content-type')?.includes('json') ? JSON.parse(text) : undefined;
  }
}
