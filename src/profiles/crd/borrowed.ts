import { CORE } from '../../fhir/systems.js';
import { only, type ProfileSet, profile, simple } from '../notation.js';

// What CRD's profiles take from R5 and from HL7's extensions pack.

export const PAYLOAD_CODE =
  'http://hl7.org/fhir/5.0/StructureDefinition/extension-CommunicationRequest.payload.content';
/** Before 2.2.1, CRD keeps the element's `[x]` in the URL. */
export const PAYLOAD_CODE_2_0 = `${PAYLOAD_CODE}[x]`;
export const ALTERNATE_REFERENCE = `${CORE}alternate-reference`;
export const CODE_OPTIONS = `${CORE}codeOptions`;

export const payloadCode = simple('CommunicationRequest.payload', ['1..', only('CodeableConcept')]);

/** The definitions in HL7's extensions pack are not at hand, so these say no more than CRD shows of them. */
export const PACK_EXTENSIONS: ProfileSet = {
  [ALTERNATE_REFERENCE]: simple('Element', ['1..', only('Reference')]),
  [CODE_OPTIONS]: profile('Extension', {}),
};
