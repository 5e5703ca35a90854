import { COVERAGE_INFORMATION } from '../../src/profiles/crd/urls.js';
import { pas } from '../../src/profiles/pas/urls.js';
import { example, PAS_PACKAGES } from '../support/shared.js';
import { faultsIn } from './faults.js';

const codeParts = (codes) => [
  ...Object.entries(codes).map(([url, valueCode]) => ({ url, valueCode })),
  ...(codes['pa-needed'] === 'satisfied' ? [{ url: 'satisfied-pa-id', valueString: 'p1' }] : []),
];

/** An official PAS request whose order carries CRD's answer, about a Coverage that meets PAS's profile and not CRD's. */
export function requestWithAnswer(release, codes = { covered: 'covered', 'pa-needed': 'auth-needed' }) {
  const bundle = example(PAS_PACKAGES[release], 'Bundle-ReferralAuthorizationBundleExample');
  const first = (type) => bundle.entry.find(({ resource }) => resource.resourceType === type).resource;
  first('Coverage').costToBeneficiary = [{ valueMoney: { value: 20 } }];
  const extension = [
    { url: 'coverage', valueReference: first('Claim').insurance[0].coverage },
    { url: 'date', valueDate: '2027-01-31' },
    { url: 'coverage-assertion-id', valueString: 'a1' },
    ...codeParts(codes),
  ];
  first('ServiceRequest').extension = [{ url: COVERAGE_INFORMATION, extension }];
  return bundle;
}

export const faultsInRequest = (bundle, side) =>
  faultsIn(bundle, side, { profiles: [pas('pas-request-bundle')], asReceiver: true });

/** Answers that CRD 2.0.0 allows and 2.1.0 does not. */
export const EARLIER_ANSWERS = [
  { covered: 'not-covered', 'pa-needed': 'no-auth' },
  { covered: 'conditional', 'pa-needed': 'auth-needed' },
  { covered: 'covered', 'pa-needed': 'auth-needed', 'doc-needed': 'both' },
  { covered: 'covered', 'pa-needed': 'satisfied', 'doc-purpose': 'withpa' },
];

/** No example or mutation has CRD's answer inside a request, which is where two of the errata apply. */
export const carriedFaults = ({ release, ours }) =>
  [undefined, ...EARLIER_ANSWERS].flatMap((codes) =>
    faultsInRequest(requestWithAnswer(release, codes), ours),
  );
