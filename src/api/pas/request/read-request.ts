// Reads a validated PAS request or inquiry Bundle into the core's own types.

import type { CodeableConcept } from '@medplum/fhirtypes';
import { codeIn, extensionOf, present } from '../../../fhir/elements.js';
import { hl7, x12 } from '../../../fhir/systems.js';
import type { AuthorizationRequest } from '../../../payer/authorizations/request.js';
import type { StoredRequest } from '../../../payer/authorizations/store.js';
import { pasExtension } from '../../../profiles/pas/urls.js';
import type { Release } from '../../../profiles/releases.js';
import { enrollmentOf } from '../../enrollment.js';
import { identityOf } from '../../identity.js';
import { readParty } from '../../parties.js';
import { readEvidence } from './read-evidence.js';
import { isCancelled, readItems } from './read-items.js';
import { readContinuation, readTags } from './read-tags.js';
import { RequestBundle } from './request-bundle.js';

/** Claim.priority has only an example binding, so senders also use an order's priorities, capitals, or text alone. */
function isUrgent({ coding = [], text }: CodeableConcept = {}): boolean {
  const said = coding.length ? coding.map(({ code }) => code) : [text];
  return said.some((word) => /^(stat|urgent|asap)$/i.test(word?.trim() ?? ''));
}

/** @param itemKb the most that an item may keep. A request that was already accepted has no limit. */
export function readRequest(
  bundle: RequestBundle,
  release: Release,
  timeZone: string,
  itemKb = Number.POSITIVE_INFINITY,
): AuthorizationRequest {
  const { claim } = bundle;
  const level = codeIn(
    extensionOf(claim.resource, pasExtension('levelOfServiceCode'))?.valueCodeableConcept,
    x12(1338),
  );
  const coverages = (claim.resource.insurance ?? []).map(
    ({ coverage }) =>
      bundle.followTo('Coverage', coverage, claim)?.resource ?? {
        identifier: present([coverage?.identifier]),
      },
  );
  const focal = claim.resource.insurance?.findIndex((each) => each.focal) ?? 0;
  return {
    patient: identityOf(bundle.patient.resource, coverages),
    enrollment: enrollmentOf(bundle.patient.resource, coverages[Math.max(0, focal)]),
    insurer: readParty(claim.resource.insurer, claim, bundle),
    provider: readParty(claim.resource.provider, claim, bundle),
    claimType: codeIn(claim.resource.type, hl7('claim-type')) ?? 'professional',
    // X12 1338: U is urgent, and 03 an emergency.
    urgent: level === 'U' || level === '03' || isUrgent(claim.resource.priority),
    items: readItems(bundle, timeZone, itemKb),
    evidence: readEvidence(bundle, timeZone),
    tags: readTags(bundle),
    continues: readContinuation(bundle, release),
    cancelsAll: isCancelled(claim.resource),
  };
}

export const readStoredRequest = (received: StoredRequest, timeZone: string): AuthorizationRequest =>
  readRequest(RequestBundle.stored(received), received.release as Release, timeZone);
