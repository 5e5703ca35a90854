import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { json } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { valuesAt } from '../../fhir/json.js';
import { SetupError } from '../../platform/errors.js';
import { packagePath } from '../../platform/package-root.js';

const TIMEOUT_MS = 20_000;

export const sample = <T>(name: string): T =>
  JSON.parse(readFileSync(packagePath(`seed/${name}.json`), 'utf8'));

export async function post<T>(url: string, body: object): Promise<T> {
  const response = await fetch(url, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify(body),
  });
  const answer: unknown = await response.json();
  if (!response.ok)
    throw new SetupError(
      `${url} answered ${response.status}: ${valuesAt(answer, 'issue.diagnostics').join(' ')}`,
    );
  return answer as T;
}

export type Inbox = Readonly<{
  url: string;
  until<T>(find: (message: unknown) => T | undefined): Promise<T>;
  close(): void;
}>;

/** The clinic's endpoint for notifications, on loopback. */
export async function openInbox(): Promise<Inbox> {
  const messages: unknown[] = [];
  const server = createServer(async (request, response) => {
    messages.push(await json(request).catch(() => undefined));
    response.setHeader('Connection', 'close').end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    async until(find) {
      for (const deadline = Date.now() + TIMEOUT_MS; Date.now() < deadline; await sleep(50)) {
        const found = messages.map(find).find((each) => each !== undefined);
        if (found !== undefined) return found;
      }
      throw new SetupError('The notification did not arrive.');
    },
    close: () => server.close(),
  };
}
