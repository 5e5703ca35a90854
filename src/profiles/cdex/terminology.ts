import { hl7 } from '../../fhir/systems.js';
import { codes, valueSet } from '../notation.js';
import { CDEX_TEMP, cdexSet } from './urls.js';

export const CLAIM_USES = valueSet(
  cdexSet('cdex-claim-use'),
  codes('http://hl7.org/fhir/claim-use', 'claim preauthorization'),
);

export const SIGNER_ID_TYPES = valueSet(cdexSet('cdex-identifier-types'), codes(hl7('v2-0203'), 'NPI TAX'));

export const DATA_REQUEST_CODES = valueSet(
  cdexSet('cdex-data-request-task-code'),
  codes(CDEX_TEMP, 'data-request-query data-request-code data-request-questionnaire'),
);

export const WORK_QUEUES = valueSet(
  cdexSet('cdex-work-queue'),
  codes(
    CDEX_TEMP,
    `authorization-other care-coordination claims-processing documentation-general orders patient-status
     preauth-processing quality-metrics referral risk-adjustment signature social-care`,
  ),
);
