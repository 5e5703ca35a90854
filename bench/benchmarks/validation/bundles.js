import { readFileSync } from 'node:fs';
import { PAS_CODES, pasExtension } from '../../../dist/profiles/pas/urls.js';

const SAMPLE = new URL('../../../seed/requests/consultation.json', import.meta.url);

const concept = (system, code) => ({ coding: [{ system, code }] });

/** The demo's consultation, changed. `change` gets the Claim, and a function that adds an entry and refers to it. */
function sampleWith(change) {
  const bundle = JSON.parse(readFileSync(SAMPLE, 'utf8'));
  const [{ fullUrl, resource: claim }] = bundle.entry;
  const add = (resource) => {
    const reference = `${resource.resourceType}/${resource.id}`;
    bundle.entry.push({ fullUrl: fullUrl.replace(/Claim\/[^/]+$/, reference), resource });
    return { reference };
  };
  change(claim, add, bundle.entry.length);
  // As a server gets it: no object is shared, and no string is left in pieces.
  return JSON.parse(JSON.stringify(bundle));
}

/** A request of this many entries, in which each item refers to an order of its own. */
export const requestOfSize = (entries) =>
  sampleWith((claim, add, present) => {
    const [item] = claim.item;
    claim.item = Array.from({ length: entries - present }, (_, index) => {
      const valueReference = add({
        resourceType: 'ServiceRequest',
        id: `order-${index}`,
        status: 'active',
        intent: 'order',
        code: item.productOrService,
        subject: claim.patient,
      });
      const extension = [...item.extension, { url: pasExtension('requestedService'), valueReference }];
      return { ...item, sequence: index + 1, extension };
    });
  });

/** A request with a document whose base64 text is this long. */
export const requestWithAttachment = (length) =>
  sampleWith((claim, add) => {
    const data = Buffer.alloc((length / 4) * 3, 'A synthetic note. ').toString('base64');
    const valueReference = add({
      resourceType: 'DocumentReference',
      id: 'note',
      status: 'current',
      type: concept('http://loinc.org', '34117-2'),
      category: [
        concept('http://hl7.org/fhir/us/core/CodeSystem/us-core-documentreference-category', 'clinical-note'),
      ],
      subject: claim.patient,
      content: [{ attachment: { contentType: 'text/plain', data } }],
    });
    claim.supportingInfo = [
      { sequence: 1, category: concept(PAS_CODES, 'additionalInformation'), valueReference },
    ];
  });
