// A PAS request or inquiry, and the Bundle that holds it with all that it refers to.
import { randomUUID } from 'node:crypto';
import { CLINIC, codedExtension, concept, day, entryOf, hl7, LOW_BACK_PAIN, to, x12 } from './fhir.js';
import { coverage, INSURER, PROVIDERS, patient } from './parties.js';

const PLACE_OF_SERVICE =
  'https://www.cms.gov/Medicare/Coding/place-of-service-codes/Place_of_Service_Code_Set';

export const certificationType = (code) => codedExtension('certificationType', x12(1322, code));

/** @param certification X12's type: `I` is initial, `S` revised and `3` cancelled */
export const item = (productOrService, { certification = 'I', extension = [], ...more } = {}) => ({
  extension: [
    codedExtension('serviceItemRequestType', x12(1525, 'HS')),
    certificationType(certification),
    ...extension,
  ],
  category: x12(1365, '1'),
  productOrService,
  servicedDate: day(7),
  locationCodeableConcept: concept(PLACE_OF_SERVICE, '11'),
  ...more,
});

/** Its id is new each time, since the server answers a request that it has seen before with the old authorization. */
export function claim(member, items, more = {}) {
  const id = randomUUID();
  return {
    resourceType: 'Claim',
    id,
    identifier: [{ system: `${CLINIC}/request`, value: id }],
    status: 'active',
    type: hl7('claim-type', 'professional'),
    use: 'preauthorization',
    patient: to(`Patient/${member.id}`),
    created: new Date().toISOString(),
    insurer: to('Organization/insurer'),
    provider: to('Organization/clinic'),
    priority: hl7('processpriority', 'normal'),
    diagnosis: [{ sequence: 1, diagnosisCodeableConcept: LOW_BACK_PAIN }],
    insurance: [{ sequence: 1, focal: true, coverage: to(`Coverage/${member.id}`) }],
    item: items.map((each, index) => ({ sequence: index + 1, ...each })),
    ...more,
  };
}

/** What makes a Claim an update. A Bundle of PAS 2.0.1 holds one Claim only, so there the earlier one is not linked. */
export const following = (prior, release) => ({
  related: [
    {
      claim: release === '2.0' ? { identifier: prior.identifier[0] } : to(`Claim/${prior.id}`),
      relationship: hl7('ex-relatedclaimrelationship', 'prior'),
    },
  ],
});

/** @param others what the Claim may refer to beside the parties. Only what is referred to goes in. */
export function bundle(member, first, others = []) {
  const known = [patient(member), coverage(member), INSURER, ...PROVIDERS, ...others].map(entryOf);
  const entries = new Set([entryOf(first)]);
  // The set grows as it is read.
  for (const { resource } of entries)
    for (const entry of known)
      if (JSON.stringify(resource).includes(`"reference":"${entry.fullUrl}"`)) entries.add(entry);
  return structuredClone({
    resourceType: 'Bundle',
    identifier: { system: `${CLINIC}/transaction`, value: randomUUID() },
    type: 'collection',
    timestamp: new Date().toISOString(),
    entry: [...entries],
  });
}
