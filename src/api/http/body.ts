import { z } from 'zod';
import { FHIR_JSON, isObject, type JsonObject } from '../../fhir/json.js';
import { outcomeIssue, outcomeOf, Refusal } from '../../fhir/outcome.js';
import { JsonError, parseJson } from '../../fhir/parse-json.js';
import { MB } from '../../platform/config.js';
import { expectLoad } from '../../platform/processes/load.js';
import { decodeText } from '../../platform/text.js';
import { requireMediaType } from './body-reader.js';
import type { BodySize, CommonDeps, Exchange, Input } from './operation.js';

export const JSON_TYPES = [FHIR_JSON, 'application/json', 'application/json+fhir'];

const BULK_FACTOR = 4;

/** A resource, and those that it holds as a Bundle or a Parameters, with their entries and parameters. */
function* nestedObjects(holder: unknown): Generator<JsonObject> {
  if (!isObject(holder)) return;
  yield holder;
  for (const list of [holder.entry, holder.parameter, holder.part])
    if (Array.isArray(list)) for (const each of list) yield* nestedObjects(each);
  yield* nestedObjects(holder.resource);
}

const lengthOf = (list: unknown): number => (Array.isArray(list) ? list.length : 0);

/** Refuses a list that is longer than the operator allows, before any work is spent on it. */
export function requireAtMost(most: number, found: number, what: string): void {
  if (found > most) throw Refusal.of(413, 'too-costly', `Expected at most ${most} ${what}, found ${found}.`);
}

function attachmentBytes(value: unknown): number {
  if (typeof value !== 'object' || value === null) return 0;
  const own = isObject(value) && typeof value.data === 'string' && value.contentType ? value.data.length : 0;
  return Object.values(value).reduce((sum: number, child) => sum + attachmentBytes(child), own);
}

export async function readJson(
  { request, content }: Exchange,
  { config }: CommonDeps,
  size: BodySize,
): Promise<Readonly<{ json: unknown; bytes: Buffer }>> {
  requireMediaType(request, JSON_TYPES);
  const bytes = await content.bytes(size);
  expectLoad('body', bytes.length);
  if (bytes.length === 0) throw Refusal.of(400, 'required', 'Expected a JSON body, found none.');
  let json: unknown;
  try {
    json = parseJson(decodeText(bytes), {
      depth: config.MAX_JSON_DEPTH,
      values: config.MAX_JSON_VALUES * (size === 'bulk' ? BULK_FACTOR : 1),
    });
  } catch (error) {
    if (!(error instanceof JsonError)) throw error;
    throw Refusal.of(
      error.kind === 'size' ? 413 : 400,
      error.kind === 'syntax' ? 'structure' : 'too-costly',
      error.message,
    );
  }
  const ordinary = config.MAX_BODY_MB * MB;
  if (size !== 'bulk' && bytes.length > ordinary && bytes.length - attachmentBytes(json) > ordinary) {
    throw Refusal.of(
      413,
      'too-long',
      `Apart from the data of its attachments, the body is larger than ${config.MAX_BODY_MB} MB.`,
    );
  }
  let entries = 0;
  for (const { resourceType, entry, item } of nestedObjects(json)) {
    entries += lengthOf(entry);
    if (resourceType === 'Claim') requireAtMost(config.MAX_CLAIM_ITEMS, lengthOf(item), 'items in a Claim');
  }
  requireAtMost(config.MAX_BUNDLE_ENTRIES, entries, 'Bundle entries');
  return { json, bytes };
}

/** @param what names the input in messages */
export function parseWith<T>(schema: z.ZodType<T>, value: unknown, what: string, status = 400): T {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  const issues = result.error.issues.slice(0, 100).map(({ path, message }) => {
    const place = path
      .map((step) => (typeof step === 'number' ? `[${step}]` : `.${String(step)}`))
      .join('')
      .replace(/^\./, '');
    const about = place ? `${what} ${place}` : what;
    return outcomeIssue('error', 'invalid', `${about}: ${message.slice(0, 500)}`, place);
  });
  throw new Refusal(status, outcomeOf(issues));
}

/** What a schema takes, as OpenAPI describes it. */
export function jsonSchemaOf(schema: z.ZodType): z.core.JSONSchema.BaseSchema {
  const { $schema, ...rest } = z.toJSONSchema(schema, { io: 'input', unrepresentable: 'any' });
  return rest;
}

/** A body of plain JSON. */
export function jsonInput<T>(schema: z.ZodType<T>, size: BodySize = 'ordinary'): Input<T> {
  return {
    mediaTypes: ['application/json'],
    get schema() {
      return jsonSchemaOf(schema);
    },
    read: async (exchange, deps) =>
      parseWith(schema, (await readJson(exchange, deps, size)).json, 'The body'),
  };
}
