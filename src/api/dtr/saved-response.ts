import { orNotFound } from '../../fhir/outcome.js';
import { defineOperation, type Operation } from '../http/operation.js';
import type { DtrDeps } from './deps.js';

export const readSavedResponse: Operation<DtrDeps> = defineOperation({
  id: 'dtr.readResponse',
  summary: "Read one's own adaptive form as the last call left it, by the value of its identifier",
  route: 'GET [base]/QuestionnaireResponse/{id}',
  access: { roles: ['provider'], scopes: ['system/Questionnaire.r'] },
  capability: { resource: 'QuestionnaireResponse', interaction: 'read' },
  responses: { 200: 'The QuestionnaireResponse.', 404: 'This client has saved none under this id.' },
  async handle({ params: { id = '' }, caller, trail }, { formSessions }) {
    const { memberId, response } = orNotFound(
      await formSessions.savedResponse(id, caller.clientId),
      'This client has no saved response with this id.',
    );
    trail.note({ memberId, entity: `QuestionnaireResponse/${id}` });
    return { body: response };
  },
});
