import { dtr } from '../../src/profiles/dtr/urls.js';
import { faultsInRequest, requestWithAnswer } from './carried.js';

/** A response whose DTR extensions are faulty in every release: a wrong type, no author, and a wrong place. */
export const faultyResponse = () => ({
  resourceType: 'QuestionnaireResponse',
  id: 'form',
  extension: [{ url: dtr('intendedUse'), valueCode: 'withpa' }],
  status: 'completed',
  item: [
    {
      extension: [{ url: dtr('qr-context'), valueReference: { reference: 'Basic/1' } }],
      linkId: '1',
      answer: [
        {
          extension: [
            { url: dtr('information-origin'), extension: [{ url: 'source', valueCode: 'manual' }] },
          ],
          valueBoolean: true,
        },
      ],
    },
  ],
});

/** No example or mutation has a faulty response inside a PAS request. */
export function formFaults({ release, ours }) {
  const bundle = requestWithAnswer(release);
  const fullUrl = 'http://example.org/fhir/QuestionnaireResponse/form';
  bundle.entry.push({ fullUrl, resource: faultyResponse() });
  return faultsInRequest(bundle, ours);
}
