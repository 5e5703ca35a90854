import type { Command } from 'commander';
import { readConfig } from '../platform/config.js';
import { codeOf } from '../platform/errors.js';
import { packagePath } from '../platform/package-root.js';
import { say, shellPath } from './terminal.js';

type Options = Readonly<{ demo?: boolean; plan?: string; allowRemote?: boolean }>;

/** Inside the 30 seconds after which Kubernetes kills a process. */
const STOP_WITHIN_MS = 28_000;

function welcome(url: string): string {
  const sample = shellPath(packagePath('seed/requests/consultation.json'));
  return [
    '',
    `payer-facade is ready at ${url} (demo mode: synthetic data, no token needed)`,
    '',
    'Ask for an authorization:',
    '',
    `  curl -s '${url}/fhir/Claim/$submit' -H 'Content-Type: application/fhir+json' --data-binary @${sample}`,
    '',
    `Review the pended cases: ${url}/console`,
    '',
  ].join('\n');
}

async function serve({ demo = false, plan, allowRemote }: Options, command: Command): Promise<void> {
  const planFolder =
    plan ??
    (demo
      ? packagePath('seed')
      : command.error('Give --plan DIR to serve your plan, or --demo to try the demo plan.'));
  const config = readConfig(process.env);
  // Signals are handled from the start, so that one during start-up still stops the database. A second is ignored.
  const signalled = new Promise<string>((resolve) => {
    for (const signal of ['SIGTERM', 'SIGINT', 'SIGHUP']) process.on(signal, () => resolve(signal));
  });
  const starting = new AbortController();
  const [{ startApp }, { createLogger }] = await Promise.all([
    import('../app.js'),
    import('../platform/log.js'),
  ]);
  const log = createLogger(config.LOG_LEVEL);
  const { watchPlan } = await import('./watch-plan.js');
  const watcher = watchPlan(planFolder, config.PLAN_WATCH_SECONDS, log);
  void signalled.then(() => {
    starting.abort();
    setTimeout(() => {
      log.error('work was still under way at the deadline for stopping; what it had not committed is undone');
      process.exit(1);
    }, STOP_WITHIN_MS).unref();
  });
  const app = await startApp({ config, planFolder, demo, allowRemote, log, signal: starting.signal }).catch(
    (error: unknown) => (codeOf(error) === 'ABORT_ERR' ? undefined : Promise.reject(error)),
  );
  if (!app) return log.info('stopped');
  if (demo && plan === undefined) await (await import('./demo/queue.js')).fillQueue(app);
  log.info({ url: app.url, policies: app.deps.plan.policies.policies.length }, 'ready');
  if (demo) say(welcome(app.url));
  const stopWatching = watcher(app);
  log.info({ signal: await signalled }, 'draining');
  await stopWatching();
  await app.stop();
  log.info('stopped');
}

export function addServe(program: Command): void {
  program
    .command('serve')
    .description('migrate the database, then serve')
    .option('--plan <dir>', 'the plan folder')
    .option('--demo', 'serve on loopback without tokens; the demo plan, unless --plan names another')
    .option('--allow-remote', 'let demo mode listen on a HOST other than loopback, as in a container')
    .action(serve);
}
