import { CDEX } from '../../profiles/cdex/urls.js';

export const cdexGuide = (): string => `${CDEX}/ImplementationGuide/hl7.fhir.us.davinci-cdex|2.1.0`;

export const CLAIM_USE = 'http://hl7.org/fhir/claim-use';
