// A worker process's end of its channel to the pool.

export type ToWorker = Readonly<
  { kind: 'task'; task: unknown } | { kind: 'answer'; question: number; answer: unknown }
>;

export type FromWorker = Readonly<
  | { kind: 'ready' }
  | { kind: 'result'; result: unknown }
  | { kind: 'message'; message: unknown; question?: number }
>;

const waiting = new Map<number, (answer: unknown) => void>();
let questions = 0;

const send = (message: FromWorker): void => void process.send?.(message);

export const tell = (message: unknown): void => send({ kind: 'message', message });

/** Rejects if the pool's owner has no answer. */
export function ask(message: unknown): Promise<unknown> {
  const question = ++questions;
  send({ kind: 'message', message, question });
  return new Promise((resolve, reject) =>
    waiting.set(question, (answer) =>
      answer === undefined ? reject(new Error('The server had no answer.')) : resolve(answer),
    ),
  );
}

/** Runs each task that the pool sends. A failure that nothing catches ends the process, once it has been reported. */
export function serveTasks<Task>(
  run: (task: Task) => unknown,
  report: (error: unknown) => void = () => undefined,
): void {
  // The server ends its workers itself, once they have finished, so a signal to the whole group is not for them.
  for (const signal of ['SIGTERM', 'SIGINT', 'SIGHUP']) process.on(signal, () => undefined);
  process.on('disconnect', () => process.exit());
  process.once('uncaughtException', (error) => {
    report(error);
    setImmediate(() => process.exit(1));
  });
  process.on('message', async (received: ToWorker) => {
    if (received.kind === 'task') return send({ kind: 'result', result: await run(received.task as Task) });
    waiting.get(received.question)?.(received.answer);
    waiting.delete(received.question);
  });
  send({ kind: 'ready' });
}
