import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { onTestFinished } from 'vitest';
import { packagePath } from '../../src/platform/package-root.js';

/** The demo plan, without the cases that the demo starts with. */
export const EMPTY_DEMO = ['--demo', '--plan', packagePath('seed')];

const MAIN = packagePath('dist/cli/main.js');
const { DATABASE_URL, DATA_DIR, BASE_URL, HOST, LOG_LEVEL, ...INHERITED } = process.env;

/** Runs the built command to its end. */
export function cli(args, env = {}, main = MAIN) {
  return new Promise((resolve) => {
    execFile(
      process.execPath,
      [main, ...args],
      { env: { ...INHERITED, ...env }, maxBuffer: 2 ** 26 },
      (error, stdout, stderr) => resolve({ code: error?.code ?? 0, stdout, stderr }),
    );
  });
}

/** Starts the built server as a process of its own. `ready` gives its URL. */
export function launch(args, env, cleanUp = onTestFinished, main = MAIN) {
  const child = spawn(process.execPath, [main, 'serve', ...args], {
    env: { ...INHERITED, PORT: '0', ...env },
  });
  const exited = once(child, 'exit').then(([code]) => code);
  const stop = (signal = 'SIGTERM') => {
    child.kill(signal);
    return exited;
  };
  const server = { output: '', exited, pid: child.pid, stop };
  cleanUp(() => server.stop());
  server.ready = new Promise((resolve, reject) => {
    for (const stream of [child.stdout, child.stderr]) {
      stream.on('data', (chunk) => {
        server.output += chunk;
        const ready = !server.url && /"url":"([^"]+)".*"msg":"ready"/.exec(server.output);
        if (ready) resolve(ready[1]);
      });
    }
    exited.then((code) => reject(new Error(`The server ended with ${code}: ${server.output}`)));
  });
  server.ready.catch(() => undefined);
  return server;
}

/** As `launch`, and waits until it is ready. */
export async function serve(...given) {
  const server = launch(...given);
  return Object.assign(server, { url: await server.ready });
}
