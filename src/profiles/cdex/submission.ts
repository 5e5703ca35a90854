import type { Rule } from '../../validation/definitions/definition.js';
import { closedBy, type Elements, from, named, only, type ProfileSet, profile } from '../notation.js';
import { CLAIM_USES } from './terminology.js';
import { cdex } from './urls.js';

const value = (type: string, ...more: Rule[]): Elements => ({ 'value[x]': ['1..', only(type), ...more] });

export const SUBMISSION: ProfileSet = {
  [cdex('cdex-parameters-submit-attachment')]: profile('Parameters', {
    parameter: ['5..', closedBy('value', 'name')],
    ...named('parameter:TrackingId', '1..1', value('Identifier')),
    ...named('parameter:AttachTo', '1..1', value('code', from(CLAIM_USES.url))),
    ...named('parameter:PayerId', '0..1', value('Identifier')),
    ...named('parameter:OrganizationId', '0..1', value('Identifier')),
    ...named('parameter:ProviderId', '0..1', value('Identifier')),
    ...named('parameter:MemberId', '1..1', value('Identifier')),
    ...named('parameter:ServiceDate', '0..1', value('dateTime')),
    ...named('parameter:Attachment', '1..*', {
      part: ['1..', closedBy('value', 'name')],
      ...named('part:LineItem', '0..*', value('string')),
      ...named('part:Code', '0..1', value('CodeableConcept')),
      ...named('part:Content', '1..1', { resource: '1..' }),
    }),
    ...named('parameter:Final', '0..1', value('boolean')),
  }),
};
