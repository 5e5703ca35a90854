import type { Request } from 'express';

const working = new WeakMap<Request, Promise<unknown>>();

/** Says that a request is being worked on, which goes on even if its sender hangs up. */
export function workOn<T>(request: Request, work: () => Promise<T>): Promise<T> {
  const done = work();
  working.set(request, Promise.allSettled([done]));
  return done;
}

/** Runs `release` once, when the request's work is done and its response has been sent or its connection lost. */
export function whenOver(request: Request, release: () => void): void {
  const { res, socket } = request;
  const onClose = (): void => {
    res?.off('close', onClose);
    socket.off('close', onClose);
    queueMicrotask(() => void Promise.resolve(working.get(request)).then(release));
  };
  if (!res || res.closed || socket.destroyed) {
    onClose();
    return;
  }
  res.on('close', onClose);
  // A response that waits behind another on its connection is not told when that connection ends.
  socket.setMaxListeners(0).on('close', onClose);
}
