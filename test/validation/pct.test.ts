import { describe, expect, test } from 'vitest';
import { BundleReader } from '../../src/fhir/bundle-reader.js';
import { allFound, byEnding } from '../../src/profiles/pct/references.js';
import { pct, pctCodes } from '../../src/profiles/pct/urls.js';
import { GFE_SUBMIT } from '../../src/profiles/pct-messages.js';
import { RELEASES } from '../../src/profiles/releases.js';
import { aeobWithoutGfe, packetWithOwnPractitioner } from '../parity/estimates.js';
import { conformance, errorsIn } from '../support/conformance.js';
import { corpus, corpusIndex, example, hasShared, PCT_PACKAGES } from '../support/shared.js';

const issues = (body, release, lenient = false) =>
  conformance.check(body, GFE_SUBMIT, release, lenient).issues;
const errors = (body, release, lenient = false) =>
  issues(body, release, lenient)
    .filter(({ severity }) => severity === 'error')
    .map(({ path, message }) => `${path}: ${message}`);
const saying = (text) => expect.stringMatching(text);
const first = (bundle, test) => bundle.entry.find(({ resource }) => test(resource))?.resource;
const ofType = (type) => (resource) => resource.resourceType === type;

/** A sound body, the Bundle in it that has the Claims, and the Claim to price. */
function submission(release) {
  const body = corpus(`pct/pct-${release === '2.2' ? '2.0.1-packet' : '1.1.0-bundle'}-inst-1.json`);
  const bundle = first(body, (resource) => resource.entry && first(resource, ofType('Claim'))) ?? body;
  return { body, bundle, claim: first(bundle, ({ item }) => item) };
}

const CAUSES = {
  'pct-2.0.0-bundle-inst-1.json': [/gfeSubmitter/, /with a GFE Summary/],
  'pct-2.0.0-bundle-prof-1.json': [/gfeSubmitter/, /with a GFE Summary/],
  'pct-2.0.0-missing-bundle-1.json': [/Claim to estimate, found none/],
  'test-pct-payer-2021-11.json': [/\.use: .*predetermination/, /pct-gfe-bundle-3/],
  'test-pct-payer-2021-10.json': [/PLAC/, /Expected item,/, /gfeSubmitter/],
};

describe.skipIf(!hasShared)('the body of $gfe-submit', () => {
  const judged = (verdict) => corpusIndex('pct').filter((sample) => sample.expect === verdict);

  test.each(judged('valid'))(
    '$file is valid in its own releases, and told apart in the others',
    ({ file, igVersion }) => {
      const body = corpus(`pct/${file}`);
      const own = igVersion === 'PCT 1.1.0' ? ['2.0', '2.1'] : ['2.2'];
      for (const release of RELEASES) {
        if (own.includes(release)) expect(errors(body, release)).toEqual([]);
        else expect(errors(body, release, true)[0]).toMatch(/^Bundle: Expected a GFE (Bundle|Packet) of PCT/);
      }
      expect(conformance.examine({ ...body, meta: undefined }, RELEASES)).toMatchObject({
        release: own[0],
        verdict: { valid: true },
      });
    },
  );

  test.each(judged('invalid'))('$file is refused in every release, for its cause', ({ file }) => {
    const body = corpus(`pct/${file}`);
    for (const release of ['2.0', '2.1'])
      expect(errors(body, release)).toEqual(expect.arrayContaining(CAUSES[file].map(saying)));
    expect(errors(body, '2.2')[0]).toMatch(/Expected a GFE Packet .* found a collection/);
  });

  describe.each(RELEASES)('in release %s, even leniently,', (release) => {
    test.each([
      [
        'a patient by identifier',
        (claim) => Object.assign(claim, { patient: { identifier: { value: '1' } } }),
        /Patient .* no literal reference/,
      ],
      [
        'a patient by the mere end of a fullUrl',
        (claim) => Object.assign(claim.patient, { reference: 'patient1001' }),
        /Patient .* no single resource/,
      ],
      ['no patient', (claim) => delete claim.patient, /Expected patient/],
      [
        'a coverage that is a Patient',
        (claim) => Object.assign(claim.insurance[0], { coverage: claim.patient }),
        /Coverage .* the type Patient/,
      ],
      ['no coverage', (claim) => delete claim.insurance[0].coverage, /Expected coverage/],
      ['no insurance', (claim) => delete claim.insurance, /Expected insurance/],
      [
        'two contained resources with the id of its patient',
        (claim) =>
          Object.assign(claim, {
            patient: { reference: '#p' },
            contained: [
              { resourceType: 'Binary', id: 'p', contentType: 'text/plain' },
              { resourceType: 'Patient', id: 'p' },
            ],
          }),
        /"#p", which names no single resource/,
      ],
    ])('is refused for a Claim with %s', (_title, spoil, cause) => {
      const { body, claim } = submission(release);
      spoil(claim);
      expect(errors(body, release, true)).toContainEqual(saying(cause));
    });

    test('is refused for a Bundle inside a GFE Bundle', () => {
      const { body, bundle } = submission(release);
      bundle.entry.push({
        fullUrl: 'http://example.org/fhir/Bundle/b',
        resource: { resourceType: 'Bundle', type: 'collection' },
      });
      expect(errors(body, release, true)).toEqual([saying(/no Bundle inside a GFE Bundle/)]);
    });

    test('passes with a fault that the estimate does not depend on', () => {
      const { body, bundle, claim } = submission(release);
      delete claim.item[0].extension;
      expect(errors(body, release)).toContainEqual(saying(/serviceDescription/));
      expect(errors(body, release, true)).toEqual([]);
      const reader = new BundleReader(bundle);
      expect(reader.followTo('Patient', claim.patient, reader.all('Claim').at(-1))).toBeDefined();
    });
  });

  test("keeps to US Core 3.1.1 in release 2.1, which does not check an NPI's last digit", () => {
    const { body } = submission('2.1');
    const type = { coding: [{ system: 'http://terminology.hl7.org/CodeSystem/v2-0203', code: 'NPI' }] };
    first(body, ofType('Organization')).identifier = [
      { type, system: 'http://hl7.org/fhir/sid/us-npi', value: '1234567890' },
    ];
    expect(errors(body, '2.1')).toEqual([]);
  });

  describe('as a Packet', () => {
    test('needs a Claim beside the summaries', () => {
      const { body, bundle, claim } = submission('2.2');
      bundle.entry.find(({ resource }) => resource === claim).resource = {
        ...bundle.entry[0].resource,
        id: claim.id,
      };
      expect(errors(body, '2.2', true)).toEqual([saying(/Claim to estimate, found none/)]);
    });

    test('has no Claim outside its GFE Bundles', () => {
      const { body, bundle, claim } = submission('2.2');
      body.entry.push(structuredClone(bundle.entry.find(({ resource }) => resource === claim)));
      expect(errors(body, '2.2', true)).toContainEqual(saying(/directly in the Packet/));
    });

    test("does not lend its own Coverage to a GFE Bundle's Claim", () => {
      const { body, bundle } = submission('2.2');
      bundle.entry = bundle.entry.filter(({ resource }) => resource.resourceType !== 'Coverage');
      expect(errors(body, '2.2')).toContainEqual(saying(/Coverage in the Claim's own Bundle/));
    });

    test('is told the faults of a GFE Bundle, and not that it is no Missing Bundle', () => {
      const { body, claim } = submission('2.2');
      for (const name of ['revenue', 'net', 'quantity']) delete claim.item[0][name];
      expect(errors(body, '2.2').sort()).toEqual([/\.net:/, /\.quantity:/, /\.revenue:/].map(saying));
    });

    test('may leave to a GFE Bundle what only that refers to', () => {
      const body = packetWithOwnPractitioner();
      expect(errors(body, '2.2')).toEqual([]);
      first(body, ofType('Coverage')).policyHolder = { reference: 'Patient/nobody' };
      expect(errors(body, '2.2')).toEqual([saying(/pct-gfe-packet-2/)]);
      expect(issues(body, '2.2')).toContainEqual(
        expect.objectContaining({ message: saying(/Patient\/nobody/) }),
      );
    });

    test.each([
      ['pointoforigin', 'https://www.nubc.org/CodeSystem/PointOfOrigin', 0],
      ['pointoforigin', 'http://terminology.hl7.org/CodeSystem/AHANUBCPointOfOriginNonnewborn', 0],
      ['admtype', 'https://www.nubc.org/CodeSystem/PriorityTypeOfAdmitOrVisit', 0],
      ['admtype', 'http://terminology.hl7.org/CodeSystem/AHANUBCPriorityTypeOfAdmitOrVisit', 0],
      ['admtype', 'http://terminology.hl7.org/CodeSystem/AHANUBCPointOfOriginNewborn', 1],
    ])('with a %s of %s has %i errors', (code, system, count) => {
      const { body, claim } = submission('2.2');
      claim.supportingInfo.push({
        sequence: 9,
        category: { coding: [{ system: pctCodes('PCTSupportingInfoType'), code }] },
        code: { coding: [{ system, code: '1' }] },
      });
      expect(errors(body, '2.2')).toHaveLength(count);
    });
  });

  test('an AEOB Bundle may lack its GFE Bundle, and nothing else', () => {
    const bundle = example(PCT_PACKAGES['2.0'], 'Bundle-PCT-AEOB-Bundle-1');
    expect(errorsIn(bundle, '2.0', pct('aeob-bundle'))).toEqual([saying(/pct-aeob-bundle-1/)]);
    expect(errorsIn(aeobWithoutGfe(), '2.0', pct('aeob-bundle'))).toEqual([]);
  });
});

test('references are matched with the ends of 50,000 fullUrls without trying every pair', () => {
  const entry = Array.from({ length: 50_000 }, (_, at) => ({
    fullUrl: `http://example.org/fhir/Basic/${at}`,
    resource: { subject: { reference: `Basic/${at}` } },
  }));
  const start = performance.now();
  expect(allFound({ entry }, byEnding)).toBe(true);
  expect(performance.now() - start).toBeLessThan(5000);
  expect(allFound({ entry: [...entry, { resource: { subject: { reference: 'Basic/x' } } }] }, byEnding)).toBe(
    false,
  );
});
