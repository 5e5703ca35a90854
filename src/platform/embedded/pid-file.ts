import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { unlessMissing } from './files.js';

export type PidFile = Readonly<{ pid: number; cluster: string; socketFolder: string; ready: boolean }>;

export function pidFileOf(cluster: string): string {
  return join(cluster, 'postmaster.pid');
}

/** What the last server said of itself. It may be half written, or long out of date. */
export async function readPidFile(cluster: string): Promise<PidFile | undefined> {
  const lines = (await unlessMissing(readFile(pidFileOf(cluster), 'utf8')))?.split('\n');
  if (!lines) return undefined;
  return {
    pid: Number(lines[0]),
    cluster: lines[1] ?? '',
    socketFolder: lines[4] ?? '',
    ready: lines[7]?.trim() === 'ready',
  };
}
