import { CORE, SYSTEM } from '../../fhir/systems.js';
import { is, only, profile, type RuleSet, type Sheets, simple, to } from '../notation.js';
import { amend } from '../rule-set.js';
import { usCore } from '../us-core/urls.js';
import { hrex } from './urls.js';

// What CRD's profiles take from HRex, from R5 and from HL7's extensions pack.

export const HREX_1_1: RuleSet = {
  version: '1.1.0',
  sheets: {
    [hrex('organization')]: profile(usCore('organization'), {
      identifier: '1..',
      'identifier:tin': ['0..1', is({ system: SYSTEM.einOid })],
    }),
    [hrex('practitionerrole')]: profile(usCore('practitionerrole'), {
      practitioner: '1..',
      organization: ['1..', to(hrex('organization'))],
    }),
  },
  valueSets: [],
};

export const HREX_1_2: RuleSet = amend(HREX_1_1, '1.2.0', {});

export const PAYLOAD_CODE =
  'http://hl7.org/fhir/5.0/StructureDefinition/extension-CommunicationRequest.payload.content';
/** Before 2.2.1, CRD keeps the element's `[x]` in the URL. */
export const PAYLOAD_CODE_2_0 = `${PAYLOAD_CODE}[x]`;
export const ALTERNATE_REFERENCE = `${CORE}alternate-reference`;
export const CODE_OPTIONS = `${CORE}codeOptions`;

export const payloadCode = simple('CommunicationRequest.payload', ['1..', only('CodeableConcept')]);

/** Their own definitions are not at hand, so these say no more than CRD shows of them. */
export const PACK_EXTENSIONS: Sheets = {
  [ALTERNATE_REFERENCE]: simple('Element', ['1..', only('Reference')]),
  [CODE_OPTIONS]: profile('Extension', {}),
};
