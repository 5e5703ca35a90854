import type { Node } from '../../validation/node.js';
import type { Finding } from '../../validation/run.js';
import { HREX } from '../hrex/urls.js';
import { firstResourceType } from '../predicates.js';
import { usCores } from '../us-core/urls.js';
import { COVERAGE_INFO_INVARIANTS_2_0 } from './coverage-information.js';
import { COVERAGE_INFORMATION, CRD } from './urls.js';

/**
 * Whether a node is in a resource that a PAS message carries. Being in a Bundle is not enough, as a hook call has
 * its orders in one too.
 */
export function isWithinPas(node: Node): boolean {
  const holder = node.resource.parent?.resource;
  if (!holder) return false;
  const first = holder.type === 'Bundle' && firstResourceType(holder.object);
  return first === 'Claim' || first === 'ClaimResponse' || isWithinPas(holder);
}

const REACHED_ONLY_BY_CRD = usCores('condition diagnosticreport-note');

/**
 * Whether a rule is CRD's, or reached only through CRD. Those of coverage-information are not, as PAS names
 * it itself.
 */
export function comesFromCrdProfiles({ profile, key }: Finding): boolean {
  const source = profile ?? key ?? '';
  return (
    source !== COVERAGE_INFORMATION &&
    (source.startsWith(`${CRD}/`) || source.startsWith(`${HREX}/`) || REACHED_ONLY_BY_CRD.includes(source))
  );
}

const TIGHTENED_IN_2_1 = /^crd-ci-q[23467]$/;

/** Whether CRD 2.0 allows what this rule of the extension refuses since 2.1.0. */
export function wasAllowedIn20({ profile, rule, key = '', element = '', node }: Finding): boolean {
  if (profile !== COVERAGE_INFORMATION) return false;
  if (rule === 'binding') return element.includes(':doc-needed.') && node.value === 'both';
  const earlier = COVERAGE_INFO_INVARIANTS_2_0.flatMap(({ invariants = [] }) => invariants).find(
    (invariant) => invariant.key === key,
  );
  return (
    TIGHTENED_IN_2_1.test(key) && (!earlier || ('test' in earlier && earlier.test(node.object, node.value)))
  );
}
