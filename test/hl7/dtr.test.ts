import { describe, expect, test } from 'vitest';
import { SYSTEM } from '../../src/fhir/systems.js';
import { dtr } from '../../src/profiles/dtr/urls.js';
import { RELEASES } from '../../src/profiles/releases.js';
import { coverage, fetchPackage, form, KNEE, order, walk } from '../support/dtr.js';
import { sharedPayer } from '../support/payer.js';
import { expectHapiAccepts, hapiErrors } from './support/hapi.js';

const payer = sharedPayer();

describe.each(RELEASES)('release %s', (release) => {
  test.each([
    ['oxygen', order('E0424')],
    ['drug', order('327361', SYSTEM.rxnorm)],
    ['adaptive', KNEE],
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
