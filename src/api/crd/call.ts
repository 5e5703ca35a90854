import { z } from 'zod';
import { isObject } from '../../fhir/json.js';
import { type Hook, ORDER_TYPES } from './hooks.js';

export const MOST_ORDERS = 200;

const text = z.string().min(1).max(2000);

/** Real clients send null for what they leave out. */
const optional = <T extends z.ZodType>(schema: T) =>
  schema.nullish().transform((value) => value ?? undefined);

/** Some clients send `Patient/123` in place of `123`. */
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

/** For a field that the response does not need. In a lenient call, a faulty value counts as absent. */
function unread<T>(schema: z.ZodType<T>, lenient: boolean): z.ZodType<T | undefined> {
  return lenient
    ? z
        .unknown()
        .optional()
        .transform((value) => schema.safeParse(value).data)
    : schema;
}

const order = referenceTo(...ORDER_TYPES);

/** CRD 2.0.1 has version 1.0 of order-dispatch, with one order and one task. */
function contexts(lenient: boolean) {
  const bundle = z.looseObject({
    resourceType: z.literal('Bundle'),
    entry: z
      .array(lenient ? z.unknown() : z.looseObject({ fullUrl: z.string().optional(), resource }))
      .max(MOST_ORDERS)
      .default([]),
  });
  const visit = {
    userId: unread(referenceTo(), lenient),
    patientId: idOf('Patient'),
    encounterId: unread(optional(idOf('Encounter')), lenient),
  };
  const encounter = z.object({ ...visit, encounterId: idOf('Encounter') });
  return {
    'order-select': z.object({
      ...visit,
      draftOrders: bundle,
      selections: z.array(referenceTo()).min(1).max(MOST_ORDERS),
    }),
    'order-sign': z.object({ ...visit, draftOrders: bundle }),
    'order-dispatch': z
      .object({
        patientId: visit.patientId,
        performer: unread(referenceTo(), lenient),
        order: optional(order),
        task: unread(optional(resource), lenient),
        dispatchedOrders: optional(z.array(order).min(1).max(MOST_ORDERS)),
        fulfillmentTasks: unread(optional(z.array(resource).max(MOST_ORDERS)), lenient),
      })
      .refine((context) => context.order ?? context.dispatchedOrders, {
        path: ['dispatchedOrders'],
        error: 'is missing; in CRD 2.0 it is order',
      }),
    'appointment-book': z.object({ ...visit, appointments: bundle }),
    'encounter-start': encounter,
    'encounter-discharge': encounter,
  } satisfies Record<Hook, z.ZodType>;
}

type Contexts = ReturnType<typeof contexts>;

/** The patient and coverage keys must hold resources. In a lenient call, any other key without one is dropped. */
function prefetch(lenient: boolean) {
  const values = z.record(z.string(), resource.nullable());
  const isKept = ([key, value]: [string, unknown]): boolean =>
    /^(patient$|coverage)/i.test(key) || resource.nullable().safeParse(value).success;
  return lenient
    ? z.preprocess(
        (sent) => (isObject(sent) ? Object.fromEntries(Object.entries(sent).filter(isKept)) : sent),
        values,
      )
    : values;
}

export type HookContext = Readonly<
  { patientId: string } & Partial<
    z.output<Contexts['order-select']> &
      z.output<Contexts['order-dispatch']> &
      z.output<Contexts['appointment-book']>
  >
>;

/** A hook call. Whatever else it holds is ignored (found-33). */
function callSchema(hook: Hook, lenient: boolean) {
  const context: z.ZodType<HookContext> = contexts(lenient)[hook];
  return z
    .object({
      hook: z.literal(hook, `expected ${hook}, the hook of this service`),
      hookInstance: unread(text, lenient),
      context,
      fhirServer: unread(optional(z.url({ protocol: /^https?$/ }).max(2000)), lenient),
      fhirAuthorization: unread(
        optional(z.object({ access_token: z.string().regex(/^[\x20-\x7e]{1,16000}$/, 'expected a token') })),
        lenient,
      ),
      prefetch: optional(prefetch(lenient)),
      extension: unread(optional(z.record(z.string(), z.unknown())), lenient),
    })
    .refine(({ fhirServer, fhirAuthorization }) => lenient || fhirServer || !fhirAuthorization, {
      path: ['fhirServer'],
      error: 'is needed with fhirAuthorization',
    });
}

export type HookCall = Readonly<z.output<ReturnType<typeof callSchema>>>;

export type CallSchemas = Readonly<Record<'strict' | 'lenient', z.ZodType<HookCall>>>;

export const callSchemas = (hook: Hook): CallSchemas => ({
  strict: callSchema(hook, false),
  lenient: callSchema(hook, true),
});
