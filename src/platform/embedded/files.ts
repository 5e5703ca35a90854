import { chmod, lchown, lstat, mkdir, open, readdir, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { codeOf } from '../errors.js';

/** Others may pass through to a folder of their own, but may not list or write. */
export const PASSAGE_ONLY = 0o711;

export async function unlessMissing<T>(attempt: Promise<T>): Promise<T | undefined> {
  try {
    return await attempt;
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return undefined;
    throw error;
  }
}

export async function exists(path: string): Promise<boolean> {
  return (await unlessMissing(lstat(path))) !== undefined;
}

/** Creates the missing folders of a path, whatever the umask. Existing ones keep their permissions. */
export async function makeFolders(path: string, mode: number): Promise<void> {
  if (await exists(path)) return;
  await makeFolders(dirname(path), mode);
  if (await mkdir(path, { recursive: true, mode })) await chmod(path, mode);
}

/** Visits a folder before its contents, and follows no links. */
export async function walk(path: string, visit: (path: string) => Promise<void>): Promise<void> {
  await visit(path);
  if (!(await lstat(path)).isDirectory()) return;
  for (const name of await readdir(path)) await walk(join(path, name), visit);
}

export function chownTree(path: string, owner: Readonly<{ uid: number; gid: number }>): Promise<void> {
  return walk(path, (entry) => lchown(entry, owner.uid, owner.gid));
}

export async function flush(path: string): Promise<void> {
  const file = await open(path, 'r');
  try {
    await file.sync();
  } finally {
    await file.close();
  }
}

export function remove(path: string): Promise<void> {
  return rm(path, { recursive: true, force: true, maxRetries: 3 });
}

/** Removes the leftovers that have this prefix. A failure is harmless, and is tried again at the next start. */
export async function sweep(folder: string, prefix: string): Promise<void> {
  const names = (await readdir(folder)).filter((name) => name.startsWith(prefix));
  await Promise.allSettled(names.map((name) => remove(join(folder, name))));
}
