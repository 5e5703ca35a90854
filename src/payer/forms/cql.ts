import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { type JsonObject, objectOf, objectsOf, textOf, valuesAt } from '../../fhir/json.js';
import { SetupError } from '../../platform/errors.js';
import { packagePath, VERSION } from '../../platform/package-root.js';
import { ProcessPool, WorkerEnded } from '../../platform/processes/pool.js';
import type { CqlText, Include } from './cql-text.js';
import { mendElm } from './mend-elm.js';
import { hashOf } from './sources.js';
import type { Translation } from './translator.js';

/** A library's ELM, with what it declares. */
export type Elm = Readonly<{
  json: string;
  name?: string;
  version?: string;
  includes: readonly Include[];
  valueSets: readonly string[];
  statements: readonly JsonObject[];
  errors: readonly Readonly<{ line: number; message: string }>[];
}>;

/** @throws SyntaxError when it is not JSON */
export function readElm(json: string): Elm {
  const library = objectOf(objectOf(JSON.parse(json)).library);
  const { id, version } = objectOf(library.identifier);
  const defined = (name: string): JsonObject[] => objectsOf(valuesAt(library, `${name}.def`));
  return {
    json,
    name: textOf(id),
    version: textOf(version),
    includes: defined('includes').map((each) => ({
      name: String(each.path).replace(/^.*\//, ''),
      version: textOf(each.version),
    })),
    valueSets: defined('valueSets').map((each) =>
      each.version ? `${each.id}|${each.version}` : String(each.id),
    ),
    statements: defined('statements'),
    // An error in an included library is reported where that one is translated.
    errors: objectsOf(library.annotation)
      .filter(({ errorSeverity, libraryId = id }) => errorSeverity === 'error' && libraryId === id)
      .map(({ startLine, message }) => ({ line: Number(startLine) || 1, message: String(message) })),
  };
}

const TRANSLATOR = packagePath('dist/payer/forms/translator.js');

const LIMITS = { heapMb: 2048, deadlineMs: 10 * 60_000 };

async function inWorker(translation: Translation): Promise<string[]> {
  const { deadlineMs } = LIMITS;
  const pool = new ProcessPool<Translation, string[]>({
    file: TRANSLATOR,
    size: 1,
    maxWaitMs: deadlineMs,
    idleMs: 0,
    ...LIMITS,
  });
  try {
    return await pool.run('plan', translation);
  } catch (error) {
    if (!(error instanceof WorkerEnded) || error.reason === 'failure') throw error;
    const most = error.reason === 'memory' ? `${LIMITS.heapMb} MB` : `${deadlineMs / 60_000} minutes`;
    throw new SetupError(
      `Translating the CQL in forms/ takes more than ${most}. Supply its ELM, or simplify it.`,
    );
  } finally {
    await pool.close();
  }
}

const cacheFolder = (): string =>
  join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'payer-facade', 'elm');

/** The cache only saves time, so a folder that cannot be written is no error. */
function remember(file: string, json: string): void {
  try {
    mkdirSync(cacheFolder(), { recursive: true, mode: 0o700 });
    const partial = `${file}.${process.pid}`;
    writeFileSync(partial, json);
    renameSync(partial, file);
  } catch {}
}

/**
 * Translates CQL, which takes seconds, unless the result is cached under the hash of all that it can depend on. That
 * includes the worker's code, which holds the options. `mendElm` runs after the cache, so a change to it
 * applies at once.
 */
export async function translate(texts: readonly string[], available: readonly CqlText[]): Promise<Elm[]> {
  const translator = hashOf([VERSION, readFileSync(TRANSLATOR, 'utf8')]);
  const fileFor = (text: string): string => {
    const reach = new Set([text]);
    for (const source of reach)
      for (const other of available) if (source.includes(other.name)) reach.add(other.text);
    return join(cacheFolder(), `${hashOf([translator, ...reach])}.json`);
  };
  const wanted = [...new Set(texts)].filter((text) => !existsSync(fileFor(text)));
  const fresh = new Map<string, string>();
  if (wanted.length > 0) {
    const results = await inWorker({ wanted, available });
    for (const [index, text] of wanted.entries()) fresh.set(text, results[index] ?? '');
    for (const [text, json] of fresh) remember(fileFor(text), json);
  }
  return texts.map((text) => readElm(mendElm(fresh.get(text) ?? readFileSync(fileFor(text), 'utf8'))));
}
