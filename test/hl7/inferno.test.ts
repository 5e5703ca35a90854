import { describe, test } from 'vitest';
import { hookProfile } from '../../src/profiles/crd-messages.js';
import { dtr } from '../../src/profiles/dtr/urls.js';
import { pas } from '../../src/profiles/pas/urls.js';
import { PAS_VERSION } from '../../src/profiles/releases.js';
import { INFERNO_PLAN, PAS_SUITES, postAll, presetInputs, runPasPreset } from '../support/inferno.js';
import { sharedPayer } from '../support/payer.js';
import { hasShared } from '../support/shared.js';
import { expectHapiAccepts } from './support/hapi.js';

const SDC = 'http://hl7.org/fhir/uv/sdc/StructureDefinition';

describe.skipIf(!hasShared)('the presets for Inferno', () => {
  const payer = sharedPayer(INFERNO_PLAN);

  test.each(Object.keys(PAS_SUITES))('PAS in release %s: every answer', async (release) => {
    const { bundles } = await runPasPreset(payer, release);
    for (const profile of ['pas-response-bundle', 'pas-inquiry-response-bundle'])
      for (const bundle of bundles[profile])
        await expectHapiAccepts(release, bundle, `${pas(profile)}|${PAS_VERSION[release]}`);
  });

  test('CRD: the orders, appointments and encounters that go back', async () => {
    const { base_url, ...inputs } = presetInputs('crd-2.0.1', payer);
    for (const call of Object.values(inputs).filter(Array.isArray).flat()) {
      const [{ systemActions }] = await postAll(payer, `${base_url}/cds-services/${call.hook}`, call);
      const [{ resource }] = systemActions;
      await expectHapiAccepts('2.0', resource, hookProfile('2.0', resource));
    }
  });

  test('DTR: every request and answer', async () => {
    const inputs = presetInputs('dtr-2.0.1', payer);
    const packages = [
      inputs.initial_static_questionnaire_request,
      inputs.initial_adaptive_questionnaire_request,
    ];
    const post = (operation, bodies) => postAll(payer, `${inputs.url}/Questionnaire/$${operation}`, bodies);
    for (const [profile, resources] of [
      [dtr('dtr-qpackage-input-parameters'), packages],
      [`${SDC}/sdc-questionnaireresponse-adapt`, inputs.next_question_requests],
      [`${SDC}/sdc-questionnaireresponse`, await post('next-question', inputs.next_question_requests)],
      [dtr('DTR-QPackageBundle'), await post('questionnaire-package', packages)],
    ])
      for (const resource of resources) await expectHapiAccepts('2.0', resource, profile);
  });
});
