import { createRequire } from 'node:module';
import { type DestinationStream, type Logger, pino, symbols } from 'pino';
import { codeOf } from './errors.js';

export type { Logger };

/** An error's message can quote the data that caused it, so a log gets its kind and its stack frames only. */
function describeError(error: unknown): object {
  if (!(error instanceof Error)) return { type: typeof error };
  const frames = (error.stack ?? '').slice(String(error).length).split('\n');
  return {
    type: error.constructor.name,
    code: codeOf(error),
    stack: frames.filter((line) => /^ {4}at /.test(line)).map((line) => line.trim()),
  };
}

/** The lines of one turn of the event loop go out in one write. */
function standardOutput(): DestinationStream {
  const [output, lines] = [pino.destination(1), [] as string[]];
  const flush = (): void => void (lines.length > 0 && output.write(lines.splice(0).join('')));
  process.on('exit', flush);
  return { write: (line) => void (lines.push(line) === 1 && setImmediate(flush)) };
}

/** JSON lines, or readable ones on a terminal. */
export function createLogger(level: string, destination?: DestinationStream): Logger {
  const options = {
    level,
    base: undefined,
    timestamp: pino.stdTimeFunctions.isoTime,
    serializers: { err: describeError },
    formatters: { level: (label: string) => ({ level: label }) },
  };
  if (destination || !process.stdout.isTTY) return pino(options, destination ?? standardOutput());
  const pretty: (settings: object) => DestinationStream = createRequire(import.meta.url)('pino-pretty');
  return pino(options, pretty({ singleLine: true, sync: true }));
}

/** Writes a line that a logger in another process has made. */
export function writeLine(log: Logger, line: string): void {
  (Reflect.get(log, symbols.streamSym) as DestinationStream).write(line);
}
