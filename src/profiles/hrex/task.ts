import { objectsOf } from '../../fhir/json.js';
import type { Rule } from '../../validation/definitions/definition.js';
import {
  type Cardinality,
  codes,
  type Elements,
  exactly,
  from,
  isCoded,
  must,
  only,
  profile,
  required,
  type Spec,
  slicedBy,
  to,
  under,
  valueSet,
} from '../notation.js';
import { has, hasCode } from '../predicates.js';
import { usCore } from '../us-core/urls.js';
import { HREX_CODES, hrex, hrexSet } from './urls.js';

export const TASK_STATUSES = valueSet(
  hrexSet('task-status'),
  codes(
    'http://hl7.org/fhir/task-status',
    'requested accepted rejected in-progress failed completed on-hold',
  ),
);

/** A slice of a Task's inputs or outputs, such as `input:query`, which the code of its type tells. */
export const typed = (
  slice: string,
  cardinality: Cardinality,
  [system, code]: readonly [system: string, code: string],
  value: Spec,
): Elements => under(slice, { '': cardinality, type: isCoded(system, code), 'value[x]': value });

export const explainsFailure: Rule = must(
  'tdr-2',
  'Expected a statusReason on a Task that is rejected or failed',
  (task) => (task.status !== 'rejected' && task.status !== 'failed') || has(task, 'statusReason'),
);

export const deliversOutput: Rule = must(
  'tdr-3',
  'Expected an output on a Task that is completed',
  (task) => task.status !== 'completed' || has(task, 'output'),
);

/** What HRex's Task and both of CDex's say alike. None derives from another. */
export const REQUEST_ELEMENTS: Elements = {
  status: from(TASK_STATUSES.url),
  'statusReason.text': '1..',
  intent: exactly('order'),
  output: slicedBy('value', 'type'),
};

/** What HRex's and CDex's requests for data say alike. */
export const DATA_REQUEST_ELEMENTS: Elements = {
  ...REQUEST_ELEMENTS,
  ...required('businessStatus.text', 'authoredOn', 'reasonCode.text'),
  focus: '..0',
  for: ['1..', to(usCore('patient'))],
  input: ['1..', slicedBy('value', 'type')],
  ...typed('input:query', '0..1', [HREX_CODES, 'data-query'], only('string')),
  ...typed('input:code', '0..1', [HREX_CODES, 'data-code'], only('CodeableConcept')),
  ...typed('output:data', '0..*', [HREX_CODES, 'data-value'], only('Reference')),
};

/** Who asks, and who is asked: a practitioner, or an organization of this profile. */
export function parties(organization: string): Elements {
  const party: Spec = ['1..', to(organization, usCore('practitioner'))];
  return { requester: party, owner: party };
}

export const DATA_REQUEST_1_0 = profile('Task', {
  '': [
    must(
      'tdr-1',
      'Expected exactly one input of the type data-query or data-code',
      (task) =>
        objectsOf(task.input).filter((input) =>
          ['data-query', 'data-code'].some((code) => hasCode(input, 'type', code, HREX_CODES)),
        ).length === 1,
    ),
    explainsFailure,
    deliversOutput,
  ],
  ...DATA_REQUEST_ELEMENTS,
  ...parties(usCore('organization')),
  code: ['1..', isCoded(HREX_CODES, 'data-request')],
  reasonReference: to('Claim', hrex('coverage')),
});
