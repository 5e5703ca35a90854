// A direct request is one that came without a FHIR message, such as by fax. It is stored as the core's own JSON.

import { z } from 'zod';
import { PLAIN_DIAGNOSIS } from '../../fhir/elements.js';
import type { Refused } from '../access/refused.js';
import { type AuthorizationRequest, fromStoredForm, toStoredForm } from './request.js';
import type { StoredRequest } from './store.js';

const day = z.iso.date('expected a day as YYYY-MM-DD').optional();
const texts = z.array(z.string());
const PARTY = z.object({ npis: texts, principals: texts, tins: texts, otherIds: texts });
const CODE = z.object({ system: z.string().min(1), code: z.string().min(1) });

const ITEM = z
  .object({
    sequence: z.int().positive(),
    services: z.array(z.array(CODE).min(1)).min(1),
    start: day,
    end: day,
    quantity: z.number().optional(),
    placeOfService: z
      .string()
      .regex(/^\d\d$/, 'expected two digits')
      .optional(),
    diagnoses: z.array(z.string().regex(PLAIN_DIAGNOSIS, 'expected ICD-10-CM in capitals, without its dot')),
    concerns: texts,
    performers: z.array(texts).optional(),
    ordering: texts.optional(),
  })
  .refine(({ start, end }) => !start || !end || start <= end, {
    path: ['end'],
    error: 'is before the start',
  });

/** What a decision relies on. A guide's profiles hold a FHIR message to this, and nothing else holds a direct request. */
const DIRECT_REQUEST = z.object({
  patient: z.object({ ids: texts, names: z.array(z.object({ given: texts })), birthDate: day }),
  enrollment: z.object({ plans: texts, cards: texts, diedOn: day }).optional(),
  insurer: PARTY,
  provider: PARTY,
  claimType: z.enum(['institutional', 'oral', 'pharmacy', 'professional', 'vision']),
  urgent: z.boolean(),
  items: z
    .array(ITEM)
    .min(1)
    .refine(
      (items) => new Set(items.map(({ sequence }) => sequence)).size === items.length,
      'two items have one sequence',
    ),
  evidence: z.object({ forms: z.array(z.object({})), documentation: z.array(z.object({})) }),
  tags: z.object({ urls: texts, identifiers: texts, numbers: texts, senders: texts, involved: texts }),
});

export const isDirect = ({ basePath }: Pick<StoredRequest, 'basePath'>): boolean => basePath === '';

/**
 * A direct request as it is stored, or what is wrong with it.
 *
 * @param release the one in which its responses are stored
 */
export function asDirect(
  request: AuthorizationRequest,
  release: string,
): Omit<StoredRequest, 'receivedAt'> | Refused {
  const faults = DIRECT_REQUEST.safeParse(request).error?.issues.slice(0, 20);
  if (faults)
    return {
      refused: 'invalid',
      text: faults.map(({ path, message }) => `${z.core.toDotPath(path)}: ${message}.`).join(' '),
    };
  const forms = request.evidence.forms.map(toStoredForm);
  const stored = { ...request, evidence: { ...request.evidence, forms } };
  return { body: Buffer.from(JSON.stringify(stored)), release, basePath: '' };
}

export function readDirect({ body }: Pick<StoredRequest, 'body'>): AuthorizationRequest {
  const stored = JSON.parse(body.toString());
  const forms = stored.evidence.forms.map(fromStoredForm);
  return { ...stored, evidence: { ...stored.evidence, forms } };
}
