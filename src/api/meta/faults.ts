import { z } from 'zod';
import { addDays } from '../../fhir/dates.js';
import { Refusal } from '../../fhir/outcome.js';
import { ROLES } from '../../payer/access/client.js';
import { FAULT_DAYS, faultsOf } from '../../payer/access/faults.js';
import type { Database } from '../../platform/database.js';
import { type CommonDeps, defineOperation, type Operation } from '../http/operation.js';

type Deps = CommonDeps & Readonly<{ db: Database }>;

export const validationFaults: Operation<Deps> = defineOperation({
  id: 'validationFaults',
  summary: 'The rules that your own calls have broken, refused or not',
  route: 'GET /validation-faults',
  // A client that may make any of the validated calls may read what was wrong with them.
  access: {
    roles: ROLES,
    scopes: [
      'system/OperationOutcome.r',
      'system/Claim.c',
      'system/Claim.s',
      'system/ClaimResponse.s',
      'system/Coverage.r',
      'system/DocumentReference.c',
      'system/Patient.s',
      'system/Questionnaire.r',
    ],
  },
  query: z.strictObject({
    since: z.iso.date('expected a day as YYYY-MM-DD').optional(),
    clientId: z.string().max(200).optional(),
  }),
  responses: { 200: '`{clientId, since, faults}`, with one item for each rule, the most frequent first.' },
  async handle({ caller, query, receivedAt }, { db }) {
    const { clientId = caller.clientId } = query;
    if (clientId !== caller.clientId && !caller.roles.includes('admin'))
      throw Refusal.forbidden("Only an administrator may read another client's faults.");
    const earliest = addDays(receivedAt.toISOString().slice(0, 10), 1 - FAULT_DAYS);
    const since = query.since && query.since > earliest ? query.since : earliest;
    return { body: { clientId, since, faults: await faultsOf(db, clientId, since) } };
  },
});
