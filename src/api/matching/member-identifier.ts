import type { Identifier } from '@medplum/fhirtypes';
import { hl7 } from '../../fhir/systems.js';
import { HREX_CODES } from '../../profiles/hrex/urls.js';
import type { Release } from '../../profiles/releases.js';

export const MEMBER_NUMBER = { system: hl7('v2-0203'), code: 'MB' } as const;
const UNIQUE_MEMBER = { system: HREX_CODES, code: 'UMB' } as const;

/** The identifier of a person, whatever card they hold. HRex 1.0.0 types it MB, and later releases UMB. */
export function memberIdentifier(patientId: string, baseUrl: string, release: Release): Identifier {
  return {
    type: { coding: release === '2.0' ? [MEMBER_NUMBER] : [UNIQUE_MEMBER, MEMBER_NUMBER] },
    system: `${baseUrl}/identifiers/member`,
    value: patientId,
  };
}
