// What one client may hold of a replica's connections and of the database.

import type { Request } from 'express';
import { DAY_MS } from '../../fhir/dates.js';
import { Refusal } from '../../fhir/outcome.js';
import type { Caller } from '../../payer/access/caller.js';
import type { StorageUse } from '../../payer/access/storage.js';
import { Busy } from '../../platform/errors.js';
import { countIn } from '../../platform/maps.js';
import { whenOver } from './request-end.js';

/** Adds up what each client holds of one thing, such as requests under way, and keeps that within a limit. */
export class ClientShare {
  private readonly held = new Map<string, number>();

  constructor(readonly most: number) {}

  /**
   * Counts an amount until the request is over. Gives false, and counts nothing, if the client has its share
   * already.
   */
  hold(clientId: string, request: Request, amount = 1): boolean {
    if ((this.held.get(clientId) ?? 0) >= this.most) return false;
    countIn(this.held, clientId, amount);
    whenOver(request, () => countIn(this.held, clientId, -amount));
    return true;
  }
}

/** A larger answer counts against its client's share until it has been sent. */
const SMALL_ANSWER_BYTES = 256 * 1024;

/** Keeps a client that does not read its answers from filling the memory with them. */
export function holdAnswer(request: Request, bytes: number, unsent: ClientShare): void {
  if (bytes > SMALL_ANSWER_BYTES && !unsent.hold(String(request.res?.locals.client), request, bytes))
    throw new Busy('This client has not yet read the large answers to its earlier requests.');
}

/** Only partners have a quota. The plan's own systems and staff have none. */
export const hasQuota = ({ roles }: Caller): boolean =>
  roles.length > 0 && roles.every((role) => role === 'provider' || role === 'payer');

export async function requireStorage(
  caller: Caller,
  { storage, now }: Readonly<{ storage: StorageUse; now(): Date }>,
): Promise<void> {
  if (!hasQuota(caller) || !(await storage.isOverQuota(caller.clientId))) return;
  throw Refusal.throttled(
    `This client has had ${storage.dailyMb} MB stored today, which is its share. Send this again after midnight UTC, or ask the plan to raise the limit.`,
    Math.ceil((DAY_MS - (now().getTime() % DAY_MS)) / 1000),
  );
}
