import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { tmpdir } from 'node:os';
import { Readable, Writable } from 'node:stream';
import { fileURLToPath } from 'node:url';
import { openApp } from '../../src/app/open-app.js';
import { run } from '../../src/cli/program.js';

const MAIN = fileURLToPath(new URL('../../dist/src/main.js', import.meta.url));
const PIPE_BYTES = 64 * 1024;

/** Starts the built command. `output` fills as it runs, and `finished` resolves with it and the exit code. */
export function spawnCli(args, { env = {}, cwd = tmpdir(), input = '' } = {}) {
  const child = spawn(process.execPath, [MAIN, ...args], {
    cwd,
    env: { PATH: process.env.PATH, TZ: process.env.TZ, ...env },
  });
  const output = { stdout: '', stderr: '' };
  for (const stream of ['stdout', 'stderr']) {
    child[stream].setEncoding('utf8').on('data', (text) => {
      output[stream] += text;
    });
  }
  // A command may end without reading its input.
  child.stdin.on('error', () => {}).end(input);
  return { child, output, finished: once(child, 'close').then(([code]) => ({ code, ...output })) };
}

/** Runs a command in this process, which is much quicker. Use `spawnCli` where the process itself is under test. */
export async function runCli(args, { env = {}, cwd = tmpdir(), input = '' } = {}) {
  const stdout = new Capture();
  const stderr = new Capture();
  const io = {
    stdin: Readable.from(pipeChunks(Buffer.from(input))),
    stdout,
    stderr,
    env,
    cwd: () => cwd,
    exit: (code) => {
      throw new Error(`The command tried to end the process with ${code}.`);
    },
  };
  const code = await run(args, io, openApp);
  return { code, stdout: stdout.text(), stderr: stderr.text() };
}

/** Splits input as a pipe does, so that commands meet lines that span two chunks. */
function* pipeChunks(bytes) {
  for (let start = 0; start < bytes.length; start += PIPE_BYTES)
    yield bytes.subarray(start, start + PIPE_BYTES);
}

class Capture extends Writable {
  chunks = [];

  _write(chunk, _encoding, done) {
    this.chunks.push(chunk);
    done();
  }

  text() {
    return Buffer.concat(this.chunks).toString();
  }
}

/** Starts a command that serves, and resolves once it has printed its address. */
export async function spawnServer(args, options) {
  const server = spawnCli(args, options);
  const url = await new Promise((resolve, reject) => {
    server.child.stdout.on('data', () => {
      const address = /running at (\S+)\//.exec(server.output.stdout)?.[1];
      if (address) resolve(address);
    });
    server.finished.then(({ stderr }) => reject(new Error(`The server ended: ${stderr}`)));
  });
  const stop = (signal = 'SIGTERM') => {
    server.child.kill(signal);
    return server.finished;
  };
  return { ...server, url, stop };
}
