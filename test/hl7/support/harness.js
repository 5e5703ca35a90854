// Plain JavaScript, as is all that it imports: the benchmark runs it without a compiler.
import { spawn } from 'node:child_process';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { buildHarness } from './build.js';

const JAVA = process.env.JAVA_HOME ? join(process.env.JAVA_HOME, 'bin/java') : 'java';
const KEPT_LOG_LENGTH = 4000;

/** Starts the JVM, which answers calls in order and ends with this process at the latest. */
export function startHarness(javaOptions = []) {
  const child = spawn(JAVA, [...javaOptions, '-cp', buildHarness(), 'payerfacade.Main']);
  const answers = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  let log = '';
  const remember = (text) => {
    log = `${log}${text}`.slice(-KEPT_LOG_LENGTH);
  };
  child.stderr.on('data', remember);
  child.stdin.on('error', remember);
  child.on('error', remember);

  async function call(command, fields) {
    child.stdin.write(`${JSON.stringify({ command, ...fields })}\n`);
    const { done, value } = await answers.next();
    if (done) throw new Error(`The HAPI harness ended: ${log}`);
    const { result, failure } = JSON.parse(value);
    if (failure) throw new Error(`The HAPI harness failed: ${failure}`);
    return result;
  }

  return { call, stop: () => child.stdin.end() };
}

export const isError = ({ severity }) => severity === 'error' || severity === 'fatal';
