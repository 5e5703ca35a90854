import { PDEX } from '../../profiles/pdex/urls.js';
import { isFrom, type Release } from '../../profiles/releases.js';

export const pdexVersion = (release: Release): string => (isFrom('2.2', release) ? '2.2.0' : '2.1.0');

export const pdexGuide = (release: Release): string =>
  `${PDEX}/ImplementationGuide/hl7.fhir.us.davinci-pdex|${pdexVersion(release)}`;

/** The batch kinds of the two matches, which are also their operation ids. */
export const PAYER_MATCH = 'pdex.bulkMemberMatch';
export const PROVIDER_MATCH = 'pdex.providerMemberMatch';
