import type { Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import type { Request } from 'express';
import { Refusal } from '../../fhir/outcome.js';
import { type Config, MB } from '../../platform/config.js';
import { ByteBudget, type Share } from './byte-budget.js';
import type { BodySize, RequestHead } from './operation.js';
import { unavailable } from './reply.js';
import { whenOver } from './request-end.js';

export const FORM = 'application/x-www-form-urlencoded';

/** A body up to this size needs no share of the budget, so large uploads never hold up ordinary requests. */
const SMALL_BYTES = 256 * 1024;

const tooLarge = (limit: number): Refusal =>
  Refusal.of(
    413,
    'too-long',
    `The body is larger than the ${limit >= MB ? `${limit / MB} MB` : `${limit / 1024} KB`} that this operation takes.`,
  );
const tooSlow = (): Refusal =>
  Refusal.of(408, 'timeout', 'The body arrived too slowly.').withHeaders({ Connection: 'close' });

export function requireMediaType(request: RequestHead, mediaTypes: readonly string[]): string {
  const given = request.headers['content-type']?.split(';')[0]?.trim().toLowerCase();
  if (given && mediaTypes.includes(given)) return given;
  throw Refusal.of(
    415,
    'not-supported',
    `Expected the Content-Type ${mediaTypes[0]}, found ${given?.slice(0, 100) ?? 'none'}.`,
  );
}

/** Reads request bodies within the limits on size, time and memory. */
export class BodyReader {
  private readonly budget: ByteBudget;

  constructor(private readonly config: Config) {
    this.budget = new ByteBudget(config.MAX_IN_FLIGHT_MB * MB);
  }

  async bytes(request: Request, size: BodySize): Promise<Buffer> {
    const limit =
      size === 'small'
        ? SMALL_BYTES
        : (size === 'ordinary' ? this.config.MAX_BODY_MB : this.config.MAX_ATTACHMENT_BODY_MB) * MB;
    const chunks: Buffer[] = [];
    let share: Share | undefined;
    let reserved = 0;
    await this.consume(request, limit, (chunk, total) => {
      chunks.push(chunk);
      if (total <= Math.max(reserved, SMALL_BYTES)) return undefined;
      const more = total - reserved + SMALL_BYTES;
      reserved += more;
      share ??= this.openShare(request);
      const granted = share.grow(more);
      return granted && this.awaitBudget(granted);
    });
    return chunks.length === 1 && chunks[0] ? chunks[0] : Buffer.concat(chunks);
  }

  /** Hands over the body, after any gzip, a chunk at a time. Reading waits while `take` is busy. */
  consume(
    request: Request,
    limit: number,
    take: (chunk: Buffer, total: number) => Promise<unknown> | undefined,
  ): Promise<void> {
    if (Number(request.headers['content-length']) > limit) throw tooLarge(limit);
    const source = this.decoded(request);
    if (/100-continue/i.test(request.headers.expect ?? '')) request.res?.writeContinue();
    return new Promise((resolve, reject) => {
      let total = 0;
      let busy: Promise<unknown> | undefined;
      const idle = setTimeout(
        () => (busy ? idle.refresh() : finish(tooSlow())),
        this.config.BODY_IDLE_SECONDS * 1000,
      );
      const whole = setTimeout(() => finish(tooSlow()), this.config.BODY_TOTAL_SECONDS * 1000);
      const finish = (error?: unknown): void => {
        clearTimeout(idle);
        clearTimeout(whole);
        source.off('data', onData);
        if (!error) {
          resolve();
          return;
        }
        // The rest is read and dropped, so that a sender who is still writing gets to see the refusal.
        request.unpipe().resume();
        if (source !== request) source.destroy();
        reject(error);
      };
      const onData = (chunk: Buffer): void => {
        total += chunk.length;
        if (total > limit) {
          finish(tooLarge(limit));
          return;
        }
        idle.refresh();
        busy = take(chunk, total)?.then(() => {
          busy = undefined;
          idle.refresh();
          source.resume();
        });
        busy?.catch(finish);
        if (busy) source.pause();
      };
      source.on('data', onData).on('end', () => (busy ? busy.then(() => finish(), finish) : finish()));
      const broken = (): void =>
        finish(Refusal.of(400, 'structure', 'The body was cut off, or is not valid gzip.'));
      for (const stream of new Set([source, request])) stream.on('error', broken);
      if (request.destroyed && !request.complete) broken();
    });
  }

  private decoded(request: Request): Readable {
    const encoding = request.headers['content-encoding']?.toLowerCase() ?? 'identity';
    if (encoding === 'identity') return request;
    if (encoding === 'gzip') return request.pipe(createGunzip());
    throw Refusal.of(415, 'not-supported', 'Expected the Content-Encoding gzip, or none.');
  }

  /** The share of the budget is held until the request is over, since the body stays in memory that long. */
  private openShare(request: Request): Share {
    const share = this.budget.open(request.res?.locals.client);
    whenOver(request, share.release);
    return share;
  }

  private awaitBudget(granted: Promise<void>): Promise<void> {
    let timer: NodeJS.Timeout | undefined;
    const timeout = new Promise<never>((_resolve, reject) => {
      timer = setTimeout(
        () => reject(unavailable('The server is busy with other large requests. Send this one again.')),
        this.config.BODY_TOTAL_SECONDS * 500,
      );
    });
    return Promise.race([granted, timeout]).finally(() => clearTimeout(timer));
  }
}
