import { PAS } from '../../profiles/pas/urls.js';
import { PAS_VERSION, type Release } from '../../profiles/releases.js';

export const pasGuide = (release: Release): string =>
  `${PAS}/ImplementationGuide/hl7.fhir.us.davinci-pas|${PAS_VERSION[release]}`;

export const REFUSED_AT = { forbidden: 'Bundle.entry[0].resource.provider' };
