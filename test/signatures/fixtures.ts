import { readAnchors } from '../../src/payer/signatures/anchors.js';
import { checkSignatures } from '../../src/payer/signatures/verify.js';
import { makeAuthority } from '../support/signing.js';

export const NPI = '1234567893';
export const root = makeAuthority();
export const signer = root.issue({ npi: NPI });

export const bundle = {
  resourceType: 'Bundle',
  id: 'b',
  type: 'collection',
  entry: [{ resource: { resourceType: 'Patient', id: 'p', meta: { versionId: '1' }, gender: 'other' } }],
};

export async function check(resource, { anchors = [root], at = '2026-06-01', sender = undefined } = {}) {
  const read = anchors.length ? await readAnchors(Buffer.from(anchors.map(({ pem }) => pem).join(''))) : [];
  if (typeof read === 'string') throw new Error(read);
  return checkSignatures(resource, { anchors: read, at: new Date(at), sender });
}

/** The status and the reason, on one line. */
export async function verdict(resource, trust = {}) {
  const { status, reason } = await check(resource, trust);
  return reason ? `${status}: ${reason}` : status;
}
