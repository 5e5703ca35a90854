import { quote } from '../../fhir/json.js';
import type { Node } from '../../validation/node.js';
import { resolveReference } from '../../validation/resolve.js';
import type { Check, Run } from '../../validation/run.js';
import { isSummary } from './shared.js';

export const held = (bundle: Node, type: string): Node[] =>
  bundle
    .get('entry')
    .flatMap((entry) => entry.get('resource'))
    .filter((resource) => resource.type === type);

const isPacket = (body: Node): boolean => body.object.type === 'document';

/** The Bundles whose Claims are read: those in a Packet, or else the body itself. */
const gfeBundles = (body: Node): Node[] => (isPacket(body) ? held(body, 'Bundle') : [body]);

const pricedClaims = (body: Node): Node[] =>
  gfeBundles(body)
    .flatMap((bundle) => held(bundle, 'Claim'))
    .filter(({ object }) => !isSummary(object));

/** Reports a body that was written for PCT 2, ahead of the many faults that follow from that. */
export const collectionEnvelope: Check = (body, run) => {
  const found = isPacket(body)
    ? 'a document, as PCT 2 sends its GFE Packet'
    : held(body, 'Claim').some(({ object }) => isSummary(object)) &&
      'one with a GFE Summary, which PCT 2 sends inside a GFE Packet';
  if (found)
    run.error(
      body,
      'bundle',
      `Expected a GFE Bundle of PCT 1.1.0, found ${found}. Release 2.2 takes GFE Packets.`,
    );
};

export const packetEnvelope: Check = (body, run) => {
  if (body.object.type !== 'collection') return;
  run.error(
    body,
    'bundle',
    'Expected a GFE Packet of PCT 2, which is a document that holds the GFE Bundles, found a collection. Releases 2.0 and 2.1 take the GFE Bundle of PCT 1.1.0.',
  );
};

/** The profiles let a Packet hold nothing but Missing Bundles, or a GFE Bundle nothing but summaries. */
const somethingToPrice: Check = (body, run) => {
  if (pricedClaims(body).length === 0)
    run.error(body, 'bundle', 'Expected a professional or institutional Claim to estimate, found none.');
};

/**
 * The profiles allow further entries. A Claim among those would be held to no profile, and left out of the
 * estimate.
 */
const noStrayClaims: Check = (body, run) => {
  for (const claim of isPacket(body) ? held(body, 'Claim') : [])
    run.error(claim, 'bundle', 'Expected each Claim inside a GFE Bundle, found one directly in the Packet.');
  for (const bundle of gfeBundles(body).flatMap((outer) => held(outer, 'Bundle')))
    run.error(bundle, 'bundle', 'Expected no Bundle inside a GFE Bundle, found one.');
};

function expectTarget(reference: Node | undefined, type: string, run: Run): void {
  // A missing reference has broken R4's own rule, which reports it.
  if (!reference) return;
  const literal = reference.object.reference;
  const withThatId = reference.resource
    .get('contained')
    .filter(({ object }) => typeof object.id === 'string' && `#${object.id}` === literal);
  const target = withThatId.length > 1 ? undefined : resolveReference(reference, run);
  if (target?.type === type) return;
  const found =
    literal === undefined
      ? 'no literal reference'
      : `${quote(literal)}, which ${target ? `leads to the type ${target.type}` : 'names no single resource'}`;
  run.error(
    reference,
    'reference',
    `Expected a reference to a ${type} in the Claim's own Bundle, found ${found}.`,
  );
}

/** The guide's invariants pass a reference by identifier, an ambiguous one, and any that merely ends a fullUrl. */
const memberIsNamed: Check = (body, run) => {
  for (const claim of pricedClaims(body)) {
    expectTarget(claim.get('patient')[0], 'Patient', run);
    expectTarget(claim.get('insurance')[0]?.get('coverage')[0], 'Coverage', run);
  }
};

/** The guide's invariants say only that some reference leads nowhere. These warnings say which. */
const unresolvedReferences: Check = (_body, run) => {
  for (const { node, target } of run.references)
    if (!target)
      run.warning(node, 'reference', `Expected one entry in the Bundle for ${quote(node.object.reference)}.`);
};

export const SUBMISSION_CHECKS: readonly Check[] = [
  somethingToPrice,
  noStrayClaims,
  memberIsNamed,
  unresolvedReferences,
];
