import { quote, textOf } from '../../fhir/json.js';
import type { Node } from '../../validation/node.js';
import type { Check, Run } from '../../validation/run.js';

/** The payer's administrative reference number, which CDex's drafts after 2.1.0 add. */
export const ADMIN_REF_NUMBER = 'AdminRefNumber';

const IDENTIFIERS = ['TrackingId', ADMIN_REF_NUMBER, 'PayerId', 'OrganizationId', 'ProviderId', 'MemberId'];
const PARAMETERS = [...IDENTIFIERS, 'AttachTo', 'ServiceDate', 'Attachment', 'Final'];
const PARTS = ['LineItem', 'Code', 'Content'];

const LINE_NUMBER = /^0*[1-9]\d*$/;
const TO_THE_DAY = /^\d{4}-\d\d-\d\d/;

const named = (items: readonly Node[], ...names: unknown[]): Node[] =>
  items.filter(({ object }) => names.includes(object.name));
const parameters = (body: Node, ...names: string[]): Node[] => named(body.get('parameter'), ...names);
const partsIn = (body: Node): Node[] =>
  parameters(body, 'Attachment').flatMap((attachment) => attachment.get('part'));

/** The parameters' values of this type. The profile reports a value of another type. */
const valuesOf = (items: readonly Node[], type: string): Node[] =>
  items.flatMap((item) => item.get('value')).filter((value) => value.type === type);

function refuseOthers(items: readonly Node[], kind: string, accepted: readonly string[], run: Run): void {
  for (const item of items) {
    const name = textOf(item.object.name);
    if (name !== undefined && !accepted.includes(name))
      run.error(
        item,
        'slicing',
        `Expected a ${kind} named one of ${accepted.join(', ')}, found ${quote(name)}.`,
      );
  }
}

const knownNames: Check = (body, run) => {
  refuseOthers(body.get('parameter'), 'parameter', PARAMETERS, run);
  refuseOthers(partsIn(body), 'part', PARTS, run);
};

const sender: Check = (body, run) => {
  if (parameters(body, 'ProviderId', 'OrganizationId').length === 0)
    run.error(body, 'min', 'Expected ProviderId, OrganizationId or both, found neither.', {
      child: 'parameter',
    });
};

const serviceDate: Check = (body, run) => {
  if (!parameters(body, 'AttachTo').some(({ object }) => object.valueCode === 'claim')) return;
  const given = parameters(body, 'ServiceDate');
  if (given.length === 0)
    run.error(body, 'min', 'Expected ServiceDate, as AttachTo is claim, found none.', { child: 'parameter' });
  for (const date of valuesOf(given, 'dateTime')) {
    if (!TO_THE_DAY.test(textOf(date.value) ?? ''))
      run.error(date, 'range', `Expected a claim's ServiceDate to the day, found ${quote(date.value)}.`);
  }
};

const adminRefNumber: Check = (body, run) => {
  const given = parameters(body, ADMIN_REF_NUMBER);
  if (given[1]) run.error(given[1], 'max', `Expected at most 1 ${ADMIN_REF_NUMBER}, found ${given.length}.`);
  for (const parameter of given) {
    if (parameter.object.valueIdentifier === undefined)
      run.error(parameter, 'type', `Expected a valueIdentifier in ${ADMIN_REF_NUMBER}, found none.`);
  }
};

const identifierValues: Check = (body, run) => {
  for (const name of IDENTIFIERS) {
    for (const identifier of valuesOf(parameters(body, name), 'Identifier')) {
      if (!textOf(identifier.object.value)?.trim())
        run.error(identifier, 'min', `Expected a value in ${name}, found none.`, { child: 'value' });
    }
  }
};

const lineNumbers: Check = (body, run) => {
  for (const line of valuesOf(named(partsIn(body), 'LineItem'), 'string')) {
    if (!LINE_NUMBER.test(textOf(line.value)?.trim() ?? ''))
      run.error(
        line,
        'range',
        `Expected LineItem to be a positive whole number, found ${quote(line.value)}.`,
      );
  }
};

/** What `$submit-attachment` says only in prose, and what it takes to find the claim and its lines. */
export const SUBMISSION_CHECKS: readonly Check[] = [
  knownNames,
  sender,
  serviceDate,
  adminRefNumber,
  identifierValues,
  lineNumbers,
];
