import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { RELEASES } from '../../src/profiles/releases.js';
import { errorsIn } from '../support/conformance.js';
import { codesOf, decisions, faultsOf } from '../support/pas.js';
import { sharedPayer } from '../support/payer.js';
import { corpus, corpusFile, corpusIndex, example, hasShared, PAS_PACKAGES } from '../support/shared.js';

const NEW_REQUESTS = {
  HomecareAuthorizationBundleExample: ['A1', 'A4'],
  MedicalServicesAuthorizationBundleExample: ['NA'],
  ReferralAuthorizationBundleExample: ['A1'],
  SurgicalRequestBundleExample: ['A4'],
};

describe.skipIf(!hasShared)("the guide's examples and other implementers' requests", () => {
  const payer = sharedPayer();
  const submits = corpusIndex('pas').filter(({ operation }) => operation === 'Claim/$submit');

  async function decided(bundle, release) {
    const { status, body } = await payer.submit(bundle, release);
    expect(status, JSON.stringify(body)).toBe(200);
    expect(decisions(body).map(({ sequence }) => sequence)).toEqual(
      bundle.entry[0].resource.item.map(({ sequence }) => sequence),
    );
    expect(errorsIn(body, release)).toEqual([]);
    return codesOf(body);
  }

  test.each(RELEASES.flatMap((release) => Object.keys(NEW_REQUESTS).map((name) => [release, name])))(
    '%s %s',
    async (release, name) => {
      expect(await decided(example(PAS_PACKAGES[release], `Bundle-${name}`), release)).toEqual(
        NEW_REQUESTS[name],
      );
    },
  );

  test.each(submits.filter(({ file }) => /^inferno-(2\d1|ri)-(submit|update-1)/.test(file)))(
    'decides $file',
    async ({ file }) => {
      const [first] = await decided(corpus(`pas/${file}`), file.includes('221') ? '2.2' : '2.0');
      if (file.includes('approval')) expect(first).toBe('A1');
    },
  );

  test.each(submits)('gives $file no 5xx, and a refusal names a place', async ({ file, expect: verdict }) => {
    for (const base of ['', ...RELEASES.map((release) => `/v${release}`)]) {
      const { status, body } = await payer.post(
        `${base}/fhir/Claim/$submit`,
        readFileSync(corpusFile(`pas/${file}`)),
      );
      expect(verdict === 'invalid' ? [400] : [200, 400]).toContain(status);
      if (status === 400 && file.endsWith('.json'))
        expect(faultsOf(body).map(({ expression }) => expression[0].split('.')[0])).toContain('Bundle');
    }
  });
});
