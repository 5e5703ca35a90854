import { describe, expect, test } from 'vitest';
import { SYSTEM } from '../../src/fhir/systems.js';
import { dtr } from '../../src/profiles/dtr/urls.js';
import { RELEASES } from '../../src/profiles/releases.js';
import { answering, coverage, fetchPackage, form, KNEE, nextQuestion, order, walk } from '../support/dtr.js';
import { ADULT, resourceOf } from '../support/pas.js';
import { sharedPayer } from '../support/payer.js';
import { ISSUE, packageFor, saidIn } from '../support/questions.js';
import { expectHapiAccepts, hapiErrors } from './support/hapi.js';

const payer = sharedPayer();
const decimals = (response) =>
  JSON.parse(JSON.stringify(response).replaceAll('valueInteger', 'valueDecimal'));

describe.each(RELEASES)('release %s', (release) => {
  test.each([
    ['oxygen', order('E0424')],
    ['drug', order('327361', SYSTEM.rxnorm)],
    ['adaptive', KNEE],
    ...['E1392', 'E0601', 'J0178'].map((code) => [`generated ${code}`, order(code)]),
    ...['43775', '72148', '92507'].map((code) => [`generated ${code}`, order(code, SYSTEM.cpt)]),
  ])('the %s package, with a warning', async (_name, wanted) => {
    const { body } = await fetchPackage(payer, [coverage(), wanted, order('X9999')], release);
    await expectHapiAccepts(release, body, dtr('dtr-qpackage-output-parameters'));
    await expectHapiAccepts(release, body.parameter[0].resource, dtr('DTR-QPackageBundle'));
  });

  test('each step of an adaptive form', async () => {
    const profile = dtr(release === '2.2' ? 'dtr-questionnaireresponse-adapt' : 'dtr-questionnaireresponse');
    for (const response of (await walk(payer, [{ injury: true }, { locking: true }], release)).slice(1))
      await expectHapiAccepts(release, response, profile);
  });

  test('a generated adaptive form that ends in an authorization, and its ClaimResponse', async () => {
    const profile = dtr(release === '2.2' ? 'dtr-questionnaireresponse-adapt' : 'dtr-questionnaireresponse');
    let response = resourceOf(await packageFor(payer, ADULT, 72148, { release }), 'QuestionnaireResponse');
    for (const values of [{}, { weeks: 8 }, { therapy: true }, { drugs: true }, { [ISSUE]: true }])
      response = (
        await nextQuestion(
          payer,
          Object.keys(values).length ? decimals(answering(response, values)) : response,
        )
      ).body;
    await expectHapiAccepts(release, response, profile);
    const { body } = await payer.get(
      `/v${release}/fhir/ClaimResponse/${saidIn(response)['satisfied-pa-id']}`,
    );
    expect(body.resourceType).toBe('ClaimResponse');
    await expectHapiAccepts(release, body);
  });
});

test('control: in release 2.0, a canonical on example.org is reported', async () => {
  const { body } = await fetchPackage(payer, [coverage(), order('E0424')], '2.0');
  const moved = JSON.stringify(body.parameter[0].resource).replaceAll(
    new URL(form('any')).host,
    'example.org',
  );
  const errors = await hapiErrors('2.0', moved, dtr('DTR-QPackageBundle'));
  expect(errors.map(({ id }) => id)).toContain('TYPE_SPECIFIC_CHECKS_DT_URL_EXAMPLE');
});
