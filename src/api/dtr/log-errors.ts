import type { Parameters } from '@medplum/fhirtypes';
import { objectOf } from '../../fhir/json.js';
import { outcomeIssue, outcomeOf } from '../../fhir/outcome.js';
import { DTR } from '../../profiles/dtr/urls.js';
import { ERROR_LOG } from '../../profiles/dtr-messages.js';
import { fhirInput } from '../http/fhir-input.js';
import { defineOperation, type Operation } from '../http/operation.js';
import type { DtrDeps } from './deps.js';
import { FOR_APPS } from './dialect.js';
import { record } from './metrics.js';

export const logErrors: Operation<DtrDeps> = defineOperation({
  id: 'dtr.logErrors',
  summary: 'Report errors that an app met in a form',
  route: 'POST [base]/Questionnaire/$log-questionnaire-errors',
  access: FOR_APPS,
  input: fhirInput<Parameters>(ERROR_LOG, 'small'),
  capability: {
    resource: 'Questionnaire',
    operation: {
      name: 'log-questionnaire-errors',
      definition: `${DTR}/OperationDefinition/log-questionnaire-errors`,
    },
  },
  responses: { 200: 'An informational OperationOutcome.' },
  async handle(call) {
    // Apps must not name a patient in the text, but may, so it goes to the database and never to the log.
    await call.trail.commit([record('error', objectOf(call.body.sent), call)]);
    return { body: outcomeOf([outcomeIssue('information', 'informational', 'The errors were recorded.')]) };
  },
});
