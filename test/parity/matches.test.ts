import { describe, expect, test } from 'vitest';
import { pdex } from '../../src/profiles/pdex/urls.js';
import { RELEASES } from '../../src/profiles/releases.js';
import { conformance } from '../support/conformance.js';
import { corpus, corpusIndex, example, examplesOf, hasShared } from '../support/shared.js';
import { faultsIn } from './faults.js';
import { faultsInAuthorization, faultsInMatch, matchRequest, packageOf, units } from './matches.js';

const sideOf = (release) => ({ validator: conformance.validator(release) });
const errors = (faults) => faults.filter(({ severity }) => severity === 'error');
const inputOf = (body, wanted) => body.parameter.find(({ name }) => name === wanted).resource;

/** These two break rules that no erratum excuses: one names no recipient, the other was written for a draft. */
const FAULTY = ['wso2.json', 'linuxforhealth.json'];
const SAMPLES = corpusIndex('member-match').filter(({ file }) => file.endsWith('.json'));
/** HRex 1.n and PDex 2.n belong to release 2.n. */
const releaseOf = ({ igVersion }) => `2.${/\d\.(\d)/.exec(igVersion)[1]}`;

describe.skipIf(!hasShared)('the profiles of member match', () => {
  test.each(SAMPLES)('judge the sample $file', (sample) => {
    const { file, operation } = sample;
    const faults = faultsInMatch(corpus(`member-match/${file}`), sideOf(releaseOf(sample)), operation);
    if (sample.expect === 'invalid' || FAULTY.includes(file)) expect(errors(faults)).not.toEqual([]);
    else expect(errors(faults)).toEqual([]);
  });

  describe.each(RELEASES)('in release %s', (release) => {
    const side = () => sideOf(release);

    test("pass the guides' requests, responses, Groups and authorizations", () => {
      const examples = ['hrex', 'pdex']
        .flatMap((guide) => examplesOf(packageOf(release, guide)))
        .filter(({ name }) => /^(Parameters|Group|ExplanationOfBenefit)-/.test(name));
      expect(examples.length).toBeGreaterThan(3);
      for (const { name, resource } of examples)
        expect(errors(faultsIn(resource, side(), { claimedProfiles: true, asReceiver: true })), name).toEqual(
          [],
        );
    });

    test.each(['https://caller.example.org/fhir/Patient/1', 'Patient/another'])(
      'only warn of the patient reference %s [hrex mm-6]',
      (reference) => {
        const body = matchRequest(release);
        inputOf(body, 'CoverageToMatch').beneficiary = { reference };
        const faults = faultsInMatch(body, side());
        expect(faults).toContainEqual(
          expect.objectContaining({ key: 'mm-6', path: 'Parameters.parameter[1].resource.beneficiary' }),
        );
        expect(errors(faults)).toEqual([]);
      },
    );

    test('find nothing in a request whose references name its Patient', () => {
      const body = matchRequest(release);
      const patient = { reference: `Patient/${inputOf(body, 'MemberPatient').id}` };
      for (const name of ['CoverageToMatch', 'CoverageToLink']) inputOf(body, name).beneficiary = patient;
      inputOf(body, 'Consent').patient = patient;
      expect(faultsInMatch(body, side())).toEqual([]);
    });

    test('take units on an authorization without an amount, but not without a value', () => {
      const faults = (...adjudications) => errors(faultsInAuthorization(release, side(), adjudications));
      expect(faults(units('allowedunits'), units('consumedunits'))).toEqual([]);
      expect(faults({ category: units('allowedunits').category })).toMatchObject([{ rule: 'min' }]);
      expect(faults(units('other'))).not.toEqual([]);
    });
  });

  test("only warn of a provider's matched Group without members", () => {
    const { member, contained, ...group } = example(
      packageOf('2.2', 'pdex'),
      'Group-example-provider-matched-group',
    );
    expect(faultsIn(group, sideOf('2.2'), { profiles: [pdex('pdex-provider-member-match')] })).toMatchObject([
      { severity: 'warning', element: 'Group.member' },
    ]);
  });
});
