import type {
  ClaimCareTeam,
  ClaimItem,
  Extension,
  Organization,
  Practitioner,
  Reference,
} from '@medplum/fhirtypes';
import { codeIn, extensionOf, present } from '../../../fhir/elements.js';
import { x12 } from '../../../fhir/systems.js';
import { PAS_CODES, pasExtension } from '../../../profiles/pas/urls.js';
import { extension, type ResponseContext } from './write-context.js';

/** X12 names an authorized provider by its role, so a care team member without an X12 role is left out. */
const hasRole = ({ role }: ClaimCareTeam): boolean => codeIn(role, x12(98)) !== undefined;

const MOST_MEMBERS = 20;

export function careTeamOf(item: ClaimItem | undefined, { request }: ResponseContext): ClaimCareTeam[] {
  const wanted = item?.careTeamSequence?.slice(0, MOST_MEMBERS) ?? [];
  return present(wanted.map((sequence) => request.careTeam.get(sequence))).filter(hasRole);
}

export function wholeCareTeam({ request }: ResponseContext): ClaimCareTeam[] {
  return [...request.careTeam.values()].filter(
    (member) => hasRole(member) && extensionOf(member, pasExtension('careTeamClaimScope'))?.valueBoolean,
  );
}

/** A practitioner or an organization, where the request may have named a role. */
export function citeParty(
  reference: Reference | undefined,
  { request, echo }: ResponseContext,
): Reference<Practitioner | Organization> | undefined {
  const role = request.followTo('PractitionerRole', reference, request.claim);
  return role ? echo.cite(role.resource.practitioner, role) : echo.cite(reference);
}

export function citeProvider(
  { provider, role }: ClaimCareTeam,
  context: ResponseContext,
): Reference<Practitioner | Organization> | undefined {
  const cited = citeParty(provider, context);
  return (
    cited && { extension: [extension('authorizedProviderType', { valueCodeableConcept: role })], ...cited }
  );
}

/** @param scope the type of provider may be stated on an item, and not on the ClaimResponse itself */
export function authorizedProvider(
  { provider, role }: ClaimCareTeam,
  scope: 'item' | 'claim',
  context: ResponseContext,
): Extension | undefined {
  const valueReference = citeParty(provider, context);
  const type = scope === 'item' && {
    url: context.dialect.addItem ? pasExtension('authorizedProviderType') : 'providerType',
    valueCodeableConcept: role,
  };
  return (
    valueReference &&
    extension('itemAuthorizedProvider', {
      extension: present<Extension>([{ url: 'provider', valueReference }, type]),
    })
  );
}

/** The dates of admission and discharge that were asked for, in releases that can state them. */
export function stayOf({ request, dialect }: ResponseContext): Extension[] {
  if (!dialect.stayAndReviewer) return [];
  const [admission, discharge] = ['admissionDates', 'dischargeDates'].map((code) =>
    request.information.get(`${PAS_CODES}|${code}`),
  );
  return present([
    (admission?.timingDate ?? admission?.timingPeriod) &&
      extension('admissionDates', { valueDate: admission?.timingDate, valuePeriod: admission?.timingPeriod }),
    discharge?.timingDate && extension('dischargeDate', { valueDate: discharge.timingDate }),
  ]);
}
