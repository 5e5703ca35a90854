import type { Response } from 'express';
import { FHIR_JSON } from '../../fhir/json.js';
import { Refusal } from '../../fhir/outcome.js';
import { MemberSourceDown } from '../../payer/members/member.js';
import { isUnavailable } from '../../platform/database.js';
import { Busy, codeOf } from '../../platform/errors.js';
import type { Logger } from '../../platform/log.js';
import { MissingKey } from '../../platform/secrets.js';
import type { Reply } from './operation.js';

export const bodyOf = ({ body }: Pick<Reply, 'body'>): string | Buffer | undefined =>
  body === undefined || typeof body === 'string' || Buffer.isBuffer(body) ? body : JSON.stringify(body);

export function sendReply(
  response: Response,
  { status = 200, headers = {}, body }: Reply,
  mediaType: string,
): void {
  response.statusCode = status;
  if (body !== undefined) response.setHeader('Content-Type', `${mediaType}; charset=utf-8`);
  for (const [name, value] of Object.entries(headers)) response.setHeader(name, value);
  response.end(bodyOf({ body }));
}

/** A failure midway cuts the connection, so that a part is never taken for the whole. */
export async function sendStream(
  response: Response,
  { headers = {} }: Reply,
  pieces: NonNullable<Reply['stream']>,
): Promise<void> {
  for (const [name, value] of Object.entries(headers)) response.setHeader(name, value);
  for await (const piece of pieces) {
    if (response.destroyed) return;
    if (piece && !response.write(piece)) await drained(response);
  }
  response.end();
}

function drained(response: Response): Promise<void> {
  return new Promise((resolve) => {
    const done = (): void => {
      response.off('drain', done).off('close', done);
      resolve();
    };
    response.on('drain', done).on('close', done);
  });
}

export function unavailable(text: string): Refusal {
  return Refusal.of(503, 'transient', text).withHeaders({ 'Retry-After': '5' });
}

export function toRefusal(error: unknown, requestId: string, log: Logger): Refusal {
  if (error instanceof Refusal) return error;
  if (error instanceof URIError) return Refusal.of(400, 'structure', 'The URL has a broken percent escape.');
  if (error instanceof MemberSourceDown) {
    log.warn({ requestId, cause: error.message }, 'the member source is unavailable');
    return unavailable(
      "The plan's member system is unavailable, so nothing was decided. Send the same request again.",
    );
  }
  if (error instanceof MissingKey) {
    log.error({ requestId }, error.message);
    return unavailable('This server lacks a key that it needs. Send the same request again.');
  }
  if (error instanceof Busy) {
    log.warn({ requestId, cause: error.message }, 'the server is busy');
    return unavailable(`${error.message} Send the same request again; it will not be stored twice.`);
  }
  if (isUnavailable(error)) {
    const cause = codeOf(error)?.startsWith('28') ? 'it refused our role or its password' : undefined;
    log.warn({ requestId, cause, err: error }, 'the database is unavailable');
    return unavailable(
      'The database is unavailable. Send the same request again; it will not be stored twice.',
    );
  }
  log.error({ requestId, err: error }, 'a request failed');
  return Refusal.of(
    500,
    'exception',
    `The server failed. Its log has more under the request id ${requestId}.`,
  );
}

export function sendFailure(response: Response, error: unknown, log: Logger): void {
  const { status, headers, outcome } = toRefusal(error, response.locals.requestId, log);
  if (response.headersSent) response.destroy();
  else sendReply(response, { status, headers, body: outcome }, FHIR_JSON);
}
