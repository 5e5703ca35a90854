import express, { type Request } from 'express';
import type { z } from 'zod';
import { outcomeIssue, outcomeOf, Refusal } from '../../fhir/outcome.js';
import { JsonError, parseJson } from '../../fhir/parse-json.js';
import { decodeText } from '../../platform/text.js';

export const FHIR_JSON = 'application/fhir+json';
export const JSON_TYPES = [FHIR_JSON, 'application/json', 'application/json+fhir'];

const LARGEST_BODY = 50 * 1024 * 1024;
const raw = express.raw({ type: () => true, limit: LARGEST_BODY });

export async function readBytes(request: Request, mediaTypes: readonly string[]): Promise<Buffer> {
  const given = request.headers['content-type']?.split(';')[0]?.trim().toLowerCase();
  if (!given || !mediaTypes.includes(given)) {
    throw Refusal.of(
      415,
      'not-supported',
      `Expected the Content-Type ${mediaTypes[0]}, found ${given?.slice(0, 100) ?? 'none'}.`,
    );
  }
  await new Promise<void>((resolve, reject) => {
    raw(request, request.res as express.Response, (error?: { status?: number; message?: string }) => {
      if (error)
        reject(
          Refusal.of(
            error.status ?? 400,
            error.status === 413 ? 'too-long' : 'structure',
            `The body could not be read: ${error.message}.`,
          ),
        );
      else resolve();
    });
  });
  return Buffer.isBuffer(request.body) ? request.body : Buffer.alloc(0);
}

export function parseBody(bytes: Buffer): unknown {
  if (bytes.length === 0) throw Refusal.of(400, 'required', 'Expected a JSON body, found none.');
  try {
    return parseJson(decodeText(bytes));
  } catch (error) {
    throw error instanceof JsonError
      ? Refusal.of(400, error.kind === 'depth' ? 'too-costly' : 'structure', error.message)
      : error;
  }
}

/** @param what names the input in messages */
export function parseWith<T>(schema: z.ZodType<T>, value: unknown, what: string): T {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  const issues = result.error.issues.slice(0, 100).map(({ path, message }) => {
    const place = path
      .map((step) => (typeof step === 'number' ? `[${step}]` : `.${String(step)}`))
      .join('')
      .replace(/^\./, '');
    return outcomeIssue('error', 'invalid', `${what}${place ? ` ${place}` : ''}: ${message}`, place);
  });
  throw new Refusal(400, outcomeOf(issues));
}
