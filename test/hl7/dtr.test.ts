import { describe, test } from 'vitest';
import { SYSTEM } from '../../src/fhir/systems.js';
import { dtr } from '../../src/profiles/dtr/urls.js';
import { RELEASES } from '../../src/profiles/releases.js';
import { coverage, fetchPackage, KNEE, order, walk } from '../support/dtr.js';
import { sharedPayer } from '../support/payer.js';
import { expectHapiAccepts } from './support/hapi.js';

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
