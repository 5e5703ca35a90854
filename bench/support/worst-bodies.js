// The costliest requests that the limits allow. Each has the word FRESH in it once, which the sender replaces.
import { gzipSync } from 'node:zlib';
import { bulkBody, matchParts } from './match-request.js';
import { sample } from './traffic.js';

const KB = 1024;
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const patientIn = ({ entry }) => entry.find(({ resource }) => resource.resourceType === 'Patient').resource;
const claimsIn = ({ entry = [] }) =>
  entry.flatMap(({ resource }) => (resource.resourceType === 'Claim' ? [resource] : claimsIn(resource)));

function changed(name, path, change) {
  const body = JSON.parse(sample(name));
  if (body.identifier) body.identifier.value = 'FRESH'.padEnd(16, '0');
  change(body, claimsIn(body)[0]);
  return { path, body: JSON.stringify(body) };
}

const submission = (change) => changed('requests/bypass-surgery', '/fhir/Claim/$submit', change);

const withItems = (count) => (_bundle, claim) => {
  claim.item = times(count, (index) => ({ ...claim.item[0], sequence: index + 1 }));
};

/** A Claim has 50 lines at most. */
const estimate = (lines) =>
  changed('estimates/knee-imaging', '/fhir/Claim/$gfe-submit', (bundle, claim) => {
    const [{ fullUrl }, ...others] = bundle.entry;
    const claims = times(Math.ceil(lines / 50), (index) => {
      const resource = { ...claim, id: claim.id + index };
      withItems(Math.min(50, lines - index * 50))(bundle, resource);
      return { fullUrl: fullUrl + index, resource };
    });
    bundle.entry = [...claims, ...others];
  });

const orderSign = (count) =>
  changed('hooks/order-sign', '/cds-services/order-sign', ({ context: { draftOrders } }) => {
    const [{ resource }] = draftOrders.entry;
    draftOrders.entry = times(count, (index) => ({ resource: { ...resource, id: `order-${index}` } }));
  });

const beside = (resources) => (bundle) => {
  for (const resource of resources)
    bundle.entry.push({
      fullUrl: `http://provider.example.org/fhir/${resource.resourceType}/${resource.id}`,
      resource,
    });
};

const filled = (questions, item) =>
  submission(
    beside([
      {
        resourceType: 'QuestionnaireResponse',
        id: 'filled',
        status: 'completed',
        questionnaire: '#form',
        contained: [{ resourceType: 'Questionnaire', id: 'form', status: 'active', item: questions }],
        item,
      },
    ]),
  );

const inPatient = (fields) => submission((bundle) => Object.assign(patientIn(bundle), fields));

/** At 64 KB, the largest that stays on the main thread. */
function justUnder(make, kb = 64) {
  let count = 1;
  while (make(Math.ceil(count * 1.05)).body.length <= kb * KB) count = Math.ceil(count * 1.05);
  return { ...make(count), connections: 32 };
}

const ADULT = { memberId: 'DEMO1001', first: 'Adult', last: 'Sample', born: '1961-04-12' };
const document = (id, data) => ({
  resourceType: 'DocumentReference',
  id,
  status: 'current',
  content: [{ attachment: { contentType: 'text/plain', data } }],
});
const questions = (count) => times(count, (index) => ({ linkId: `q${index}`, type: 'boolean' }));
const options = times(20_000, (index) => ({
  valueCoding: { system: 'http://example.org', code: `c${index}` },
}));

export const WORST_BODIES = {
  '999 pended items': () => submission(withItems(999)),
  '9,900 documents': () => submission(beside(times(9900, (index) => document(`d${index}`, 'bm90ZQ==')))),
  '150,000 extensions': () =>
    inPatient({ extension: times(150_000, () => ({ url: 'http://example.org/x', valueString: 'a' })) }),
  '200,000 names': () => inPatient({ name: times(200_000, () => ({ family: 'Sample', given: ['Adult'] })) }),
  'Nine texts of 1 MB': () => inPatient({ address: times(9, () => ({ text: 'x'.repeat(1_000_000) })) }),
  'Inquiries that find those': () => changed('follow-ups/inquiry', '/fhir/Claim/$inquire', () => undefined),
  'Pages of those': () => ({ method: 'GET', path: '/fhir/Bundle' }),
  'A 37 MB file': () => submission(beside([document('scan', 'bm90'.repeat(12_400_000))])),
  'A form of 60,000 items': () => filled(questions(60_000)),
  '20,000 options, all chosen': () =>
    filled(
      [{ linkId: 'q', type: 'choice', repeats: true, answerOption: options }],
      [{ linkId: 'q', answer: options }],
    ),
  '49 MB of spaces, gzipped': () => ({
    path: '/fhir/Claim/$submit',
    body: gzipSync(`{"a":${' '.repeat(49 * KB * KB)}}`),
    headers: { 'content-encoding': 'gzip' },
  }),
  'Order-sign, 200 orders': () => orderSign(200),
  'An estimate of 5,000 lines': () => estimate(5000),
  'Items, just under 64 KB': () => justUnder((count) => submission(withItems(count))),
  'Names, just under 64 KB': () =>
    justUnder((count) => inPatient({ name: times(count, (index) => ({ family: `N${index}` })) })),
  'A form, just under 64 KB': () => justUnder((count) => filled(questions(count))),
  'Orders, just under 64 KB': () => justUnder(orderSign),
  'An estimate, just under 64 KB': () => justUnder(estimate),
  'Items, just under 16 KB': () => justUnder((count) => submission(withItems(count)), 16),
  'Pages of 50 of those': () => ({ method: 'GET', path: '/fhir/Bundle', connections: 32 }),
  'An estimate of one line': () => ({ ...estimate(1), connections: 32 }),
  'Bulk match, 18,000 members': () => ({
    path: '/fhir/Group/$bulk-member-match',
    role: 'payer',
    headers: { prefer: 'respond-async' },
    body: JSON.stringify(bulkBody(times(18_000, () => matchParts(ADULT)))),
  }),
};
