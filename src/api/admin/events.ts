import { z } from 'zod';
import { SYSTEM } from '../../fhir/systems.js';
import { text } from '../../payer/access/client.js';
import type { Correction, Need } from '../../payer/authorizations/authorization.js';
import type { CorrectionAsked } from '../../payer/authorizations/corrections.js';
import type { AuthorizationEvent } from '../../payer/authorizations/lifecycle.js';
import { DENIAL_GROUNDS } from '../../payer/authorizations/review.js';
import { GROUNDS, LONGEST_EXTENSION_DAYS } from '../../payer/settings/line-rules.js';
import { canonical, loinc, npi, prose, token } from './fields.js';

const reviewer = z.preprocess(
  (given) => (typeof given === 'string' ? { name: given } : given),
  z.strictObject({
    name: text,
    npi: npi.optional(),
    specialty: text.optional(),
  }),
);

const sequence = z.number().int().min(1);
const PERIOD = z.strictObject({ start: z.iso.date().optional(), end: z.iso.date().optional() });
const ITEMS = z.array(z.strictObject({ sequence })).min(1);

const receivedAt = z
  .union([z.iso.date(), z.iso.datetime({ offset: true })], 'expected a day, or a time with its zone')
  .refine((at) => at >= '2000', 'is too long ago');

const TERMS = {
  sequence,
  quantity: z.number().positive().optional(),
  period: PERIOD.optional(),
  plan: text.optional(),
  coverageConfirmed: z.boolean().optional(),
  service: z
    .strictObject({
      system: z.enum([SYSTEM.cpt, SYSTEM.hcpcs, SYSTEM.icd10pcs, SYSTEM.ndc]),
      code: token(/^[\w.-]{1,20}$/, 'a code'),
    })
    .optional(),
  reason: prose.optional(),
};

const ITEM_DECISION = z
  .strictObject({
    ...TERMS,
    outcome: z.enum(['approved', 'denied', 'modified', 'not-required', 'more-information']),
    ground: z.enum(DENIAL_GROUNDS).optional(),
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

const ITEM_APPEAL = z
  .strictObject({
    ...TERMS,
    outcome: z.enum(['upheld', 'overturned', 'withdrawn']),
    receivedAt: receivedAt.optional(),
  })
  .transform(({ period, ...rest }) => ({ ...rest, ...period }));

const ITEM_DATES = z
  .strictObject({
    sequence,
    period: PERIOD.refine(({ start, end }) => start ?? end, 'needs a start or an end'),
    coverageConfirmed: TERMS.coverageConfirmed,
  })
  .transform(({ period, ...rest }) => ({ ...rest, ...period }));

const correction = (kind: Correction['kind'], items: z.ZodType<CorrectionAsked[]>) =>
  z
    .strictObject({ reviewer, reason: prose, items })
    .transform((body): AuthorizationEvent => ({ kind: 'correct', correction: kind, ...body }));

/** What a reviewer can do, by the last part of its route. The console's forms are read by the same schemas. */
export const EVENTS = {
  decision: z
    .strictObject({
      reviewer,
      version: z.number().int().min(1).optional(),
      items: z.array(ITEM_DECISION).min(1),
    })
    .transform(
      (body): AuthorizationEvent => ({
        kind: 'decide',
        reviewer: body.reviewer,
        decisions: body.items,
        seenVersion: body.version,
      }),
    ),
  appeal: z
    .strictObject({ reviewer, items: z.array(ITEM_APPEAL).min(1) })
    .transform(
      (body): AuthorizationEvent => ({ kind: 'appeal', reviewer: body.reviewer, appeals: body.items }),
    ),
  'appeal-request': z
    .strictObject({
      reviewer,
      items: ITEMS,
      receivedAt: receivedAt.optional(),
      expedited: z.boolean().default(false),
      reason: prose.optional(),
    })
    .transform((body): AuthorizationEvent => ({ kind: 'appeal-request', ...body })),
  reopen: correction('reopened', ITEMS),
  dates: correction('redated', z.array(ITEM_DATES).min(1)),
  void: correction('voided', ITEMS),
  extension: z
    .strictObject({
      reviewer,
      ground: z.enum(GROUNDS),
      days: z.number().int().min(1).max(LONGEST_EXTENSION_DAYS).optional(),
      reason: prose.optional(),
    })
    .transform(
      ({ reviewer: { name }, ground, days, reason }): AuthorizationEvent => ({
        kind: 'extend',
        by: name,
        ground,
        days,
        reason,
      }),
    ),
  expedite: z
    .strictObject({ reviewer })
    .transform(({ reviewer: { name } }): AuthorizationEvent => ({ kind: 'expedite', by: name })),
} as const;

export type Verb = keyof typeof EVENTS;
