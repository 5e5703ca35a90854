import { listOf, quote, valuesAt } from '../../fhir/json.js';
import type { Node } from '../../validation/node.js';
import { AMBIGUOUS, entryOf, resolveReference } from '../../validation/resolve.js';
import type { Check, Finding, Run } from '../../validation/run.js';
import type { Message } from '../message.js';
import { firstResourceType } from '../predicates.js';
import { INQUIRY_READS, REQUEST_READS } from './reads.js';
import { pas, pasExtension } from './urls.js';

function leadingClaim(bundle: Node): Node | undefined {
  const resource = bundle.get('entry')[0]?.get('resource')[0];
  return resource?.type === 'Claim' ? resource : undefined;
}

/** Runs a check on the leading Claim, when there is one. */
const onClaim =
  (check: Check): Check =>
  (bundle, run) => {
    const claim = leadingClaim(bundle);
    if (claim) check(claim, run);
  };

/** The Claim must be the first entry. Every release says so in prose; only 2.2.1 has an invariant. */
const claimFirst: Check = (bundle, run) => {
  const [first] = bundle.get('entry');
  if (!first || leadingClaim(bundle) || run.current.errors.some(({ key }) => key === 'ClaimFirst')) return;
  const found = first.get('resource')[0]?.type ?? 'no resource';
  run.error(first, 'bundle', `Expected a Claim as the first entry, found ${found}.`, { key: 'ClaimFirst' });
};

/**
 * References must resolve in the Bundle (spec-13). The guide's examples leave out deeper resources, so those
 * only warn.
 */
const referencesResolve =
  (isEssential: (reference: Node) => boolean): Check =>
  (bundle, run) => {
    for (const { node, target } of run.references) {
      const entry = entryOf(node);
      if (target || !entry || entry.parent?.value !== bundle.value) continue;
      const reference = String(node.object.reference);
      const { length } = run
        .bundleIndex(bundle.object)
        .lookUp(reference, String(entry.object.fullUrl)).matches;
      const message = `Expected one entry in the Bundle for ${quote(reference)}, found ${length || 'none'}.`;
      const origin = length ? { key: AMBIGUOUS } : undefined;
      run[entry.index === 0 && isEssential(node) ? 'error' : 'warning'](node, 'reference', message, origin);
    }
  };

const PARTIES = ['patient', 'insurer', 'provider'];

/** A party is an entry of its own. An organization may instead be named by identifier. */
const partiesAreNamed = onClaim((claim, run) => {
  for (const party of PARTIES.flatMap((name) => claim.get(name))) {
    const { reference, identifier } = party.object;
    const isNamed =
      typeof reference === 'string'
        ? !reference.startsWith('#')
        : identifier && party.field?.key !== 'patient';
    if (isNamed) continue;
    const found = reference ? 'a contained resource' : 'none';
    run.error(party, 'reference', `Expected a reference to an entry of the Bundle, found ${found}.`);
  }
});

/**
 * Sequences must be unique in supportingInfo (spec-22), and in items, as a decision names its item by
 * sequence alone.
 */
const sequencesAreUnique = onClaim((claim, run) => {
  const origin = { child: 'sequence' };
  for (const name of ['item', 'supportingInfo']) {
    const seen = new Set<unknown>();
    for (const element of claim.get(name)) {
      const { sequence } = element.object;
      if (sequence === undefined && element.object._sequence !== undefined) {
        run.error(element, 'min', 'Expected a number for sequence, found only an extension.', origin);
      } else if (typeof sequence === 'number' && seen.has(sequence)) {
        const message = `Expected each ${name} to have its own sequence, found ${sequence} again.`;
        run.error(element, 'bundle', message, origin);
      }
      seen.add(sequence);
    }
  }
});

function targets(references: readonly Node[], run: Run): Node[] {
  return references.flatMap((reference) => resolveReference(reference, run) ?? []);
}

/** An order or a coverage of someone else would put a decision on the wrong person's record. */
const onePatient = onClaim((claim, run) => {
  const [patient] = targets(claim.get('patient'), run);
  const orders = claim
    .get('item')
    .flatMap((item) => item.get('extension'))
    .filter(({ object }) => object.url === pasExtension('requestedService'))
    .flatMap((extension) => extension.get('value'));
  const coverages = claim.get('insurance').flatMap((insurance) => insurance.get('coverage'));
  for (const resource of targets([...orders, ...coverages], run)) {
    for (const reference of ['subject', 'patient', 'beneficiary'].flatMap((name) => resource.get(name))) {
      const subject = resolveReference(reference, run);
      if (!patient || !subject || subject.value === patient.value) continue;
      const found = quote(reference.object.reference);
      run.error(reference, 'bundle', `Expected the Claim's patient, found ${found}.`, { key: 'OnePatient' });
    }
  }
});

export const PAS_REQUEST: Message = {
  name: 'submit',
  resourceType: 'Bundle',
  profile: () => pas('pas-request-bundle'),
  resembles: (bundle) =>
    bundle.type === 'collection' &&
    valuesAt(listOf(bundle.entry)[0], 'resource.use')[0] === 'preauthorization' &&
    firstResourceType(bundle) === 'Claim',
  checks: [
    claimFirst,
    referencesResolve(({ field }) => field?.element.path !== 'Claim.related.claim'),
    partiesAreNamed,
    sequencesAreUnique,
    onePatient,
  ],
  reads: REQUEST_READS,
};

const NUMBERS: readonly unknown[] = ['authorizationNumber', 'administrationReferenceNumber'].map(
  pasExtension,
);

/** An inquiry is often a request sent again, whose supporting details select nothing and are not kept. */
function isUnreadInInquiry({ node, key }: Finding): boolean {
  if (key === 'us-core-16' || key === 'us-core-17') return true;
  let top = node;
  while (top.parent && top.parent.shape.kind !== 'resource') top = top.parent;
  const path = top.field?.element.path;
  return path === 'Claim.supportingInfo' || (path === 'Claim.extension' && !NUMBERS.includes(top.object.url));
}

export const PAS_INQUIRY: Message = {
  ignores: isUnreadInInquiry,
  name: 'inquire',
  resourceType: 'Bundle',
  profile: () => pas('pas-inquiry-request-bundle'),
  checks: [
    claimFirst,
    referencesResolve(({ field }) => PARTIES.some((name) => field?.element.path === `Claim.${name}`)),
    partiesAreNamed,
  ],
  reads: INQUIRY_READS,
};
