import { z } from 'zod';
import { type Hook, ORDER_TYPES } from './hooks.js';

export const MOST_ORDERS = 200;

const text = z.string().min(1).max(2000);

/** Real clients send null for what they leave out. */
const optional = <T extends z.ZodType>(schema: T) =>
  schema.nullish().transform((value) => value ?? undefined);

/** And some send `Patient/123` for `123`. */
const idOf = (type: string) =>
  z
    .string()
    .transform((id) => id.replace(`${type}/`, ''))
    .pipe(z.string().regex(/^(?!\.+$)[\w.-]{1,200}$/, `expected the id of a ${type}`));

const referenceTo = (...types: string[]) =>
  text.regex(
    new RegExp(`(^|/)(${types.join('|') || '[A-Z][A-Za-z]+'})/[\\w.-]+(/_history/[\\w.-]+)?$|^urn:uuid:`),
    `expected a reference such as ${types[0] ?? 'Practitioner'}/123`,
  );

const resource = z.looseObject({
  resourceType: z.string({ error: 'expected a FHIR resource, with its resourceType' }),
});

const bundle = z.looseObject({
  resourceType: z.literal('Bundle'),
  entry: z
    .array(z.looseObject({ fullUrl: z.string().optional(), resource }))
    .max(MOST_ORDERS)
    .default([]),
});

const visit = { userId: referenceTo(), patientId: idOf('Patient'), encounterId: optional(idOf('Encounter')) };
const order = referenceTo(...ORDER_TYPES);
const encounter = z.object({ ...visit, encounterId: idOf('Encounter') });

/** CRD 2.0.1 has version 1.0 of order-dispatch, with one order and one task. */
const CONTEXTS = {
  'order-select': z.object({
    ...visit,
    draftOrders: bundle,
    selections: z.array(referenceTo()).min(1).max(MOST_ORDERS),
  }),
  'order-sign': z.object({ ...visit, draftOrders: bundle }),
  'order-dispatch': z
    .object({
      patientId: visit.patientId,
      performer: referenceTo(),
      order: optional(order),
      task: optional(resource),
      dispatchedOrders: optional(z.array(order).min(1).max(MOST_ORDERS)),
      fulfillmentTasks: optional(z.array(resource).max(MOST_ORDERS)),
    })
    .refine((context) => context.order ?? context.dispatchedOrders, {
      path: ['dispatchedOrders'],
      error: 'is missing; in CRD 2.0 it is order',
    }),
  'appointment-book': z.object({ ...visit, appointments: bundle }),
  'encounter-start': encounter,
  'encounter-discharge': encounter,
} satisfies Record<Hook, z.ZodType>;

export type Context = Readonly<
  { patientId: string } & Partial<
    z.output<(typeof CONTEXTS)['order-select']> &
      z.output<(typeof CONTEXTS)['order-dispatch']> &
      z.output<(typeof CONTEXTS)['appointment-book']>
  >
>;

/** A hook call. Whatever else it holds is ignored (found-33). */
export function callSchema(hook: Hook) {
  const context: z.ZodType<Context> = CONTEXTS[hook];
  return z
    .object({
      hook: z.literal(hook, `expected ${hook}, the hook of this service`),
      hookInstance: text,
      context,
      fhirServer: optional(z.url({ protocol: /^https?$/ }).max(2000)),
      fhirAuthorization: optional(
        z.object({ access_token: z.string().regex(/^[\x20-\x7e]{1,16000}$/, 'expected a token') }),
      ),
      prefetch: optional(z.record(z.string(), resource.nullable())),
      extension: optional(z.record(z.string(), z.unknown())),
    })
    .refine(({ fhirServer, fhirAuthorization }) => fhirServer || !fhirAuthorization, {
      path: ['fhirServer'],
      error: 'is needed with fhirAuthorization',
    });
}

export type HookCall = Readonly<z.output<ReturnType<typeof callSchema>>>;
