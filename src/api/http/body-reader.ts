import type { Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import type { Request } from 'express';
import { Refusal } from '../../fhir/outcome.js';
import { type Config, MB } from '../../platform/config.js';
import { ByteBudget } from './byte-budget.js';
import { unavailable } from './reply.js';

/** `attachments` and `bulk` have one limit, but only `bulk` may fill it with anything but attachments. */
export type BodySize = 'small' | 'ordinary' | 'attachments' | 'bulk';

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

export function requireMediaType(request: Request, mediaTypes: readonly string[]): string {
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
    const declared = request.headers['content-encoding'] ? undefined : request.headers['content-length'];
    const chunks: Buffer[] = [];
    let reserved = false;
    await this.consume(request, limit, (chunk, total) => {
      chunks.push(chunk);
      if (reserved || total <= SMALL_BYTES) return undefined;
      reserved = true;
      return this.reserve(request, Number(declared ?? limit));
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

  /** The share is held until the response is sent, since the parsed body lives that long. Each `use` has its own. */
  async reserve(request: Request, bytes: number, use = 'body'): Promise<void> {
    const { granted, release } = this.budget.reserve(`${use} ${request.res?.locals.client}`, bytes);
    if (request.res?.closed === false) request.res.once('close', release);
    else release();
    let timer: NodeJS.Timeout | undefined;
    const impatient = new Promise<never>((_resolve, reject) => {
      timer = setTimeout(
        () => reject(unavailable('The server is busy with other large requests. Send this one again.')),
        this.config.BODY_TOTAL_SECONDS * 500,
      );
    });
    await Promise.race([granted, impatient]).finally(() => clearTimeout(timer));
  }
}
