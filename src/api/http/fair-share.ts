// What one client may hold of a replica's connections and of the database.
import type { Request } from 'express';
import { Refusal } from '../../fhir/outcome.js';
import type { Caller } from '../../payer/access/caller.js';
import type { Services } from '../services.js';

const DAY_MS = 86_400_000;

/** Counts each client's requests that are under way. A websocket is one for as long as it is open. */
export class Connections {
  private readonly open = new Map<string, number>();

  constructor(readonly most: number) {}

  /** Gives false, and counts nothing, if the client has its share already. */
  hold(clientId: string, { res, socket }: Request): boolean {
    const count = (change: number): void => {
      const open = (this.open.get(clientId) ?? 0) + change;
      if (open > 0) this.open.set(clientId, open);
      else this.open.delete(clientId);
    };
    if ((this.open.get(clientId) ?? 0) >= this.most) return false;
    if (!res || res.closed || socket.destroyed) return true;
    count(1);
    // A response that waits behind another on its connection is not told when that connection ends.
    const release = (): void => {
      res.off('close', release);
      socket.off('close', release);
      count(-1);
    };
    res.on('close', release);
    socket.setMaxListeners(0).on('close', release);
    return true;
  }
}

/** Only partners have a quota. The plan's own systems and staff have none. */
export const hasQuota = ({ roles }: Caller): boolean =>
  roles.length > 0 && roles.every((role) => role === 'provider' || role === 'payer');

export async function requireStorage(caller: Caller, { storage, now }: Services): Promise<void> {
  if (!hasQuota(caller) || !(await storage.isOverQuota(caller.clientId))) return;
  throw Refusal.of(
    429,
    'throttled',
    `This client has had ${storage.dailyMb} MB stored today, which is its share. Send this again after midnight UTC, or ask the plan to raise the limit.`,
  ).withHeaders({ 'Retry-After': String(Math.ceil((DAY_MS - (now().getTime() % DAY_MS)) / 1000)) });
}
