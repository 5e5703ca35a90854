import { objectOf } from '../../fhir/json.js';
import { hrex } from '../hrex/urls.js';
import { from, is, meets, must, type ProfileSet, profile, required, slicedBy, to } from '../notation.js';
import { has } from '../predicates.js';
import { usCore } from '../us-core/urls.js';
import { SIGNER_ID_TYPES } from './terminology.js';
import { cdex } from './urls.js';

const signature = meets('Signature', cdex('cdex-signature'));

/** The form of a signature, and the two resources that carry one. Nothing here verifies it. */
export const SIGNATURES: ProfileSet = {
  [cdex('cdex-signature')]: profile('Signature', {
    '': must('cdex-13', 'Expected who to have a reference, or an identifier and a display', ({ who }) => {
      const signer = objectOf(who);
      return has(signer, 'reference') || (has(signer, 'identifier') && has(signer, 'display'));
    }),
    type: slicedBy('value', '$this'),
    'type:verify': [
      '1..1',
      is({
        system: 'urn:iso-astm:E1762-95:2013',
        code: '1.2.840.10065.1.12.1.5',
        display: 'Verification Signature',
      }),
    ],
    who: to(usCore('practitioner'), hrex('organization'), hrex('practitionerrole')),
    'who.identifier.type': ['1..', from(SIGNER_ID_TYPES.url)],
    ...required('who.identifier.value', 'data'),
  }),
  [cdex('cdex-signature-bundle')]: profile('Bundle', { signature: ['1..', signature] }),
  [cdex('cdex-sdc-questionnaireresponse')]: profile(usCore('questionnaireresponse'), {
    'extension:signature.value[x]': signature,
    'item.extension:ItemSignature.value[x]': signature,
  }),
};
