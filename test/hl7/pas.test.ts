import { readdirSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { x12 } from '../../src/fhir/systems.js';
import { packagePath } from '../../src/platform/package-root.js';
import { pas } from '../../src/profiles/pas/urls.js';
import { PAS_VERSION, RELEASES } from '../../src/profiles/releases.js';
import {
  ADULT,
  codesOf,
  cpt,
  errorCodeOf,
  hcpcs,
  LAPSED,
  request,
  resourceOf,
  resourcesOf,
} from '../support/pas.js';
import { sharedPayer } from '../support/payer.js';
import { corpus, corpusIndex, example, hasShared, PAS_PACKAGES } from '../support/shared.js';
import { expectHapiAccepts, hapiErrors } from './support/hapi.js';

const EXAMPLES = [
  'HomecareAuthorizationBundleExample',
  'MedicalServicesAuthorizationBundleExample',
  'ReferralAuthorizationBundleExample',
  'SurgicalRequestBundleExample',
];

const THERAPY = {
  service: cpt('97110'),
  quantity: { value: 20, unit: 'visit' },
  servicedPeriod: { start: '2027-01-01', end: '2027-06-30' },
};
const BYPASS = { service: cpt('33510') };
const OXYGEN = { service: hcpcs('E0424') };

const infernoSubmits = (release) =>
  corpusIndex('pas')
    .map(({ file }) => file)
    .filter((file) => /^inferno-(2\d1|ri)-(submit|update-1)/.test(file))
    .filter((file) => release === (file.includes('221') ? '2.2' : '2.0'));

function withUuids(bundle) {
  return bundle.entry.reduce((json, { fullUrl, resource }, index) => {
    const urn = `"urn:uuid:00000000-0000-4000-8000-${String(index).padStart(12, '0')}"`;
    return json.replace(`"${fullUrl}"`, urn).replaceAll(`"${resource.resourceType}/${resource.id}"`, urn);
  }, JSON.stringify(bundle));
}

describe.skipIf(!hasShared)('Claim/$submit', () => {
  const payer = sharedPayer();

  describe.each(RELEASES)('release %s', (release) => {
    const profile = `${pas('pas-response-bundle')}|${PAS_VERSION[release]}`;

    async function accepted(bundle) {
      const { status, text, body } = await payer.submit(bundle, release);
      expect(status, text).toBe(200);
      await expectHapiAccepts(release, text, profile);
      return body;
    }

    test.each([
      ['an approval', {}, 'A1'],
      ['an approval of less than was asked', THERAPY, 'A6'],
      ['a denial', { service: hcpcs('A9270') }, 'A3'],
      ['no authorization needed', { service: cpt('99212') }, 'NA'],
      ['a pend for a person', { service: cpt('11111') }, 'A4'],
    ])('%s', async (_what, item, code) => {
      expect(codesOf(await accepted(request({ items: [item] })))).toEqual([code]);
    });

    test.each([
      ['a document', [BYPASS]],
      ['a questionnaire', [OXYGEN]],
      ['both', [BYPASS, OXYGEN]],
    ])('a pend that asks for %s', async (_what, items) => {
      const response = await accepted(request({ items }));
      expect(resourcesOf(response, 'CommunicationRequest')).toHaveLength(items.length);
      expect(resourcesOf(response, 'Task')).toHaveLength(items.length);
    });

    test.each([
      ['an unknown member', { ...ADULT, id: 'NOBODY', subscriberId: 'NOBODY' }, '75'],
      ['lapsed coverage', LAPSED, '95'],
    ])('ClaimResponse.error for %s', async (_what, member, code) => {
      expect(errorCodeOf(await accepted(request({ member })))).toBe(code);
    });

    test('the answer to a request with urn:uuid references', async () => {
      const response = await accepted(withUuids(request({ items: [BYPASS] })));
      expect(resourceOf(response, 'ClaimResponse').patient.reference).toMatch(/^urn:uuid:/);
    });

    test.each(EXAMPLES)("the answer to the guide's %s", async (name) => {
      await accepted(example(PAS_PACKAGES[release], `Bundle-${name}`));
    });

    test.each(infernoSubmits(release))('the answer to %s', async (file) => {
      await accepted(corpus(`pas/${file}`));
    });

    test.each(readdirSync(packagePath('seed/requests')))('the answer to the sample %s', async (file) => {
      await accepted(readFileSync(packagePath(`seed/requests/${file}`)));
    });

    test('control: the ignore list hides no code from a wrong system', async () => {
      const { text } = await payer.submit(request({ member: LAPSED }), release);
      const errors = await hapiErrors(release, text.replace(x12(901), x12(889)), profile);
      expect(errors.map(({ path }) => path)).toContainEqual(expect.stringMatching(/\.error\[0\]\.code$/));
    });

    // Base R4 allows each of these, so only the guide's profiles can object.
    test.each([
      ['a required element', (bundle) => delete bundle.timestamp, /Bundle\.timestamp: minimum required = 1/],
      [
        'a required slice',
        (bundle) => resourceOf(bundle, 'Task').input.shift(),
        /Task\.input:PayerURL.* is required/,
      ],
      [
        "an element that the patient's US Core profile requires",
        (bundle) => delete resourceOf(bundle, 'Patient').gender,
        /Unable to find a profile match for \S+Patient\/member/,
      ],
    ])('control: HAPI reports the loss of %s', async (_what, damage, complaint) => {
      const { body } = await payer.submit(request({ items: [BYPASS] }), release);
      damage(body);
      const errors = await hapiErrors(release, body, profile);
      expect(errors.map(({ text }) => text)).toContainEqual(expect.stringMatching(complaint));
    });
  });
});
