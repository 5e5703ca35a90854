import { objectsOf, valuesAt } from '../fhir/json.js';
import { hl7, SYSTEM } from '../fhir/systems.js';
import type { Node } from '../validation/node.js';
import type { Message } from './message.js';
import { isSummary } from './pct/shared.js';
import { collectionEnvelope, held, packetEnvelope, SUBMISSION_CHECKS } from './pct/submission-checks.js';
import { pct } from './pct/urls.js';
import { hasCode } from './predicates.js';
import { isFrom, type Release } from './releases.js';
import { CARD_NUMBER, MEMBER, PARTIES } from './tolerance/common.js';
import { Reads } from './tolerance/reads.js';

/** Whether a release has PCT 2's Packets, and not the bare Bundles of PCT 1.1.0. */
const usesPackets = (release: Release): boolean => isFrom('2.2', release);

/**
 * Picks a profile by content. Counting faults would take a GFE Bundle with two faults for a Missing Bundle
 * with one.
 */
function meantAs(node: Node): string | undefined {
  if (node.type === 'Bundle')
    return pct(held(node, 'Claim').length > 0 ? 'gfe-bundle' : 'gfe-missing-bundle');
  if (node.type !== 'Claim') return undefined;
  if (isSummary(node.object)) return pct('gfe-summary');
  const kind = ['professional', 'institutional'].find((code) =>
    hasCode(node.object, 'type', code, hl7('claim-type')),
  );
  return kind && pct(`gfe-${kind}`);
}

/** What src/api/pct reads to find the member and to price each line. */
const READS = new Reads(
  {
    ...MEMBER,
    ...PARTIES,
    Bundle: 'type! entry!',
    'Bundle.entry': 'fullUrl? resource!',
    Composition: 'identifier! relatesTo* author subject',
    Claim: `identifier status! type! use! patient! insurer provider insurance! item!
      extension:gfeSubmitter`,
    'Claim.insurance': 'focal coverage!',
    'Claim.item': 'closed sequence productOrService~ modifier serviced! quantity! net!',
    Identifier: CARD_NUMBER,
    Coverage: `${MEMBER.Coverage} payor extension:Coverage.kind`,
  },
  ['Bundle', 'Claim', 'Composition'],
);

/** A good faith estimate, for which the payer returns an advanced explanation of benefits. */
export const GFE_SUBMIT: Message = {
  name: 'gfe-submit',
  resourceType: 'Bundle',
  profile: (release) => pct(usesPackets(release) ? 'gfe-packet' : 'gfe-bundle'),
  resembles: (bundle) =>
    objectsOf(valuesAt(bundle, 'entry.resource')).some((resource) =>
      bundle.type === 'document'
        ? resource.resourceType === 'Composition' && hasCode(resource, 'type', '111480-0', SYSTEM.loinc)
        : bundle.type === 'collection' &&
          resource.resourceType === 'Claim' &&
          resource.use === 'predetermination',
    ),
  firstCheck: (release) => (usesPackets(release) ? packetEnvelope : collectionEnvelope),
  meantAs,
  checks: SUBMISSION_CHECKS,
  reads: READS,
};
