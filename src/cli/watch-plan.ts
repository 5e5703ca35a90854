import { readdirSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { App } from '../app.js';
import { isUnavailable } from '../platform/database.js';
import { describeProblem, FileProblems, messageOf, SetupError } from '../platform/errors.js';
import { filesUnder } from '../platform/files-under.js';
import type { Logger } from '../platform/log.js';

/** A problem with a row of these files may quote member data, so its cause is not logged. */
const PRIVATE = /^(members|accumulators|decisions)\.csv$/;

/** The names that make up a plan. A change to anything else in the folder, such as a log, causes no reload. */
const WATCHED = /^(policies|forms|benefits|profiles|terminology|[^.~#].*\.(yaml|csv|pem|crt))$/;

function fingerprint(folder: string): string {
  try {
    return JSON.stringify(
      readdirSync(folder)
        .filter((name) => WATCHED.test(name))
        .sort()
        .map((name) => join(folder, name))
        .flatMap((path) => (statSync(path).isDirectory() ? filesUnder(path) : [path]))
        .map((file) => {
          const { ino, size, mtimeMs } = statSync(file);
          return [file, ino, size, mtimeMs];
        }),
    );
  } catch (error) {
    return messageOf(error);
  }
}

function causesOf(error: unknown): object {
  if (!(error instanceof FileProblems))
    return error instanceof SetupError ? { problems: [error.message] } : { err: error };
  const told = error.problems
    .slice(0, 20)
    .map((problem) =>
      PRIVATE.test(basename(problem.file))
        ? { ...problem, cause: 'an import with --dry-run says what is wrong' }
        : problem,
    );
  return { problems: told.map(describeProblem) };
}

/**
 * Notes the folder as it is now, before it is first read. The function that it gives reloads an app whenever the folder
 * has changed and then stayed the same for one poll, and returns a way to stop. Polling also sees a link that
 * is swapped, and works on a network share.
 */
export function watchPlan(folder: string, seconds: number, log: Logger): (app: App) => () => Promise<void> {
  let tried = fingerprint(folder);

  async function watch(app: App, signal: AbortSignal): Promise<void> {
    for (let seen = tried; await sleep(seconds * 1000, true, { signal }).catch(() => false); ) {
      const [before, now] = [seen, fingerprint(folder)];
      seen = now;
      if (now === tried || now !== before) continue;
      try {
        await app.reload();
        app.deps.monitor.isPlanRefused = false;
        log.info({ policies: app.deps.plan.policies.policies.length }, 'the changed plan folder is in force');
      } catch (error) {
        if (isUnavailable(error)) continue;
        app.deps.monitor.isPlanRefused = true;
        log.error(causesOf(error), 'the changed plan folder is refused, and the earlier one stays in force');
      }
      tried = now;
    }
  }

  return (app) => {
    const stopping = new AbortController();
    const watching = seconds > 0 ? watch(app, stopping.signal) : Promise.resolve();
    return () => {
      stopping.abort();
      return watching;
    };
  };
}
