import { z } from 'zod';
import { Refusal } from '../../fhir/outcome.js';
import { SYSTEM } from '../../fhir/systems.js';
import { text } from '../../payer/access/client.js';
import type { Need } from '../../payer/authorizations/authorization.js';
import { GROUNDS, LONGEST_EXTENSION_DAYS } from '../../payer/authorizations/clock.js';
import { apply, type Event } from '../../payer/authorizations/lifecycle.js';
import { summarize } from '../../payer/authorizations/summary.js';
import { jsonInput } from '../http/body.js';
import { defineOperation, type Operation } from '../http/operation.js';
import { NOT_FOUND, requested, reviewing, systemsOf } from './authorizations.js';
import { canonical, loinc, npi, prose, token } from './fields.js';

const reviewer = z.preprocess(
  (given) => (typeof given === 'string' ? { name: given } : given),
  z.strictObject({
    name: text,
    npi: npi.optional(),
    specialty: text.optional(),
  }),
);

const TERMS = {
  sequence: z.number().int().min(1),
  quantity: z.number().positive().optional(),
  period: z.strictObject({ start: z.iso.date().optional(), end: z.iso.date().optional() }).optional(),
  service: z
    .strictObject({
      system: z.enum([SYSTEM.cpt, SYSTEM.hcpcs, SYSTEM.icd10pcs, SYSTEM.ndc]),
      code: token(/^[\w.-]{1,20}$/, 'a code'),
    })
    .optional(),
  reason: prose.optional(),
};

const RULING = z
  .strictObject({
    ...TERMS,
    outcome: z.enum(['approved', 'denied', 'modified', 'not-required', 'more-information']),
    reasonCode: token(/^[0-9A-Z]{2,3}$/, 'an X12 886 code such as 0F').optional(),
    documents: z
      .array(z.strictObject({ loinc, name: text.optional() }))
      .max(20)
      .optional(),
    questionnaire: canonical.optional(),
    signed: z.boolean().optional(),
    reference: text.optional(),
  })
  .refine(
    ({ outcome, documents, questionnaire, signed }) =>
      outcome === 'more-information' || !(documents ?? questionnaire ?? signed),
    'documents, questionnaire and signed go with the outcome more-information',
  )
  .transform(({ period, documents = [], questionnaire, signed, ...rest }) => {
    const needs: Need[] = documents.map(({ loinc: code, name = 'A document' }) => ({
      kind: 'document',
      loinc: code,
      name,
      signed,
    }));
    return {
      ...rest,
      ...period,
      needs: questionnaire ? [...needs, { kind: 'form', questionnaire, signed } as const] : needs,
    };
  });

const HEARING = z
  .strictObject({ ...TERMS, outcome: z.enum(['upheld', 'overturned']) })
  .transform(({ period, ...rest }) => ({ ...rest, ...period }));

const sequencesIn = (event: Event): number[] =>
  ('rulings' in event ? event.rulings : 'hearings' in event ? event.hearings : []).map(
    ({ sequence }) => sequence,
  );

function eventRoute<T>(
  verb: string,
  summary: string,
  schema: z.ZodType<T>,
  toEvent: (body: T) => Event,
): Operation {
  return defineOperation({
    id: `admin.${verb}`,
    summary,
    method: 'post',
    area: 'root',
    path: `/admin/authorizations/{preAuthRef}/${verb}`,
    access: reviewing('u'),
    input: jsonInput(schema),
    responses: {
      200: 'The authorization as it now is.',
      404: NOT_FOUND,
      409: 'Its state no longer allows this; the message says what it is.',
    },
    async handle(call, services) {
      const { body, caller, trail } = call;
      const { id, items } = await requested(call, services);
      const event = toEvent(body);
      const systems = systemsOf(caller);
      const own = new Set(
        items
          .filter(({ system = '' }) => systems === 'any' || systems.includes(system))
          .map(({ requested: { sequence } }) => sequence),
      );
      const foreign =
        systems === 'any' ? undefined : sequencesIn(event).find((sequence) => !own.has(sequence));
      if (foreign !== undefined) throw Refusal.of(400, 'invalid', `This request has no item ${foreign}.`);
      const step = (current: Parameters<typeof apply>[0]) =>
        apply(current, event, { plan: services.plan, now: services.now() });
      const result = await services.ledger.change(id, step, trail, {
        from: systems === 'any' ? [] : systems,
      });
      if ('refused' in result)
        throw result.refused === 'conflict'
          ? Refusal.of(409, 'conflict', result.text)
          : Refusal.of(400, 'invalid', result.text);
      return { body: summarize(result.authorization, services.now(), systems) };
    },
  });
}

export const REVIEW_OPERATIONS: readonly Operation[] = [
  eventRoute(
    'decision',
    'Decide pended items, or ask for more. With `version`, it fails if the provider has changed them since.',
    z.strictObject({ reviewer, version: z.number().int().min(1).optional(), items: z.array(RULING).min(1) }),
    (body) => ({ kind: 'decide', reviewer: body.reviewer, rulings: body.items, seenVersion: body.version }),
  ),
  eventRoute(
    'appeal',
    'Record the outcome of an appeal',
    z.strictObject({ reviewer, items: z.array(HEARING).min(1) }),
    (body) => ({ kind: 'appeal', reviewer: body.reviewer, hearings: body.items }),
  ),
  eventRoute(
    'extension',
    'Extend the time for a decision',
    z.strictObject({
      reviewer,
      ground: z.enum(GROUNDS),
      days: z.number().int().min(1).max(LONGEST_EXTENSION_DAYS).default(LONGEST_EXTENSION_DAYS),
    }),
    ({ reviewer: { name }, ground, days }) => ({ kind: 'extend', by: name, ground, days }),
  ),
  eventRoute(
    'expedite',
    'Upgrade a request to expedited',
    z.strictObject({ reviewer }),
    ({ reviewer: { name } }) => ({ kind: 'expedite', by: name }),
  ),
];
