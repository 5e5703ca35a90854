import { objectsOf, valuesAt } from '../fhir/json.js';
import { hl7, SYSTEM } from '../fhir/systems.js';
import type { Node } from '../validation/node.js';
import type { Finding } from '../validation/run.js';
import type { Message } from './message.js';
import { isSummary } from './pct/shared.js';
import { collectionEnvelope, held, packetEnvelope, SUBMISSION_CHECKS } from './pct/submission-checks.js';
import { pct } from './pct/urls.js';
import { hasCode } from './predicates.js';
import type { Release } from './releases.js';

/** Whether a release has PCT 2's Packets, and not the bare Bundles of PCT 1.1.0. */
const usesPackets = (release: Release): boolean => release === '2.2';

/** Counting faults would take a GFE Bundle with two of them for a Missing Bundle with one. */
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

const DECISIVE = new RegExp(
  `^(${[
    'Bundle($|\\.(type|entry))',
    'Claim\\.(contained|identifier|status|type|use|patient|provider$|insurance|item(?!\\.(extension|detail)))',
    'Composition\\.(identifier|relatesTo)',
    'Coverage\\.beneficiary',
  ].join('|')})`,
);

function dependsOn({ node, child }: Finding): boolean {
  // A Claim that is out of place is a fault of the Bundle's entry.
  if (node.shape.kind === 'resource' && child === undefined && ['Claim', 'Bundle'].includes(node.type))
    return true;
  const names = child === undefined ? [] : [child];
  let at = node;
  for (; at.shape.kind !== 'resource' && at.parent; at = at.parent)
    names.unshift(at.field?.element.name ?? '');
  return DECISIVE.test([at.type, ...names].join('.'));
}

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
  dependsOn,
};
