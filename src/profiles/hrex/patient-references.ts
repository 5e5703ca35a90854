import { quote, textOf } from '../../fhir/json.js';
import type { Node } from '../../validation/node.js';
import type { Check, Run } from '../../validation/run.js';

export const PATIENT_REFERENCE = 'mm-6';

const POINTS_AT_MEMBER: ReadonlyMap<string, string> = new Map([
  ['Coverage', 'beneficiary'],
  ['Consent', 'patient'],
]);

function checkMember(inputs: readonly Node[], run: Run): void {
  const patient = inputs.find(({ object }) => object.name === 'MemberPatient')?.get('resource')[0];
  if (!patient) return;
  const id = textOf(patient.object.id);
  const references = inputs
    .flatMap((input) => input.get('resource'))
    .flatMap((resource) => resource.get(POINTS_AT_MEMBER.get(resource.type) ?? ''));
  for (const node of references) {
    const { reference } = node.object;
    if (id !== undefined && reference === `Patient/${id}`) continue;
    const wanted = id === undefined ? 'a reference to the id of MemberPatient' : quote(`Patient/${id}`);
    const found = reference === undefined ? 'none' : quote(reference);
    run.error(node, 'reference', `Expected ${wanted}, found ${found} (${PATIENT_REFERENCE}).`, {
      key: PATIENT_REFERENCE,
    });
  }
}

/**
 * mm-6, which HRex states in prose alone: each Coverage and Consent refers to the submitted Patient by its id.
 * It applies to the body of a single match, and to each MemberBundle of the others.
 */
export const patientReferences: Check = (parameters, run) => {
  const inputs = parameters.get('parameter');
  checkMember(inputs, run);
  for (const input of inputs) checkMember(input.get('part'), run);
};
