import { spawnSync } from 'node:child_process';
import { describe, expect, test } from 'vitest';
import { pas } from '../src/profiles/pas/urls.js';
import { bearing, register } from './support/clients.js';
import { errorsIn } from './support/conformance.js';
import { hookJwt, informationIn } from './support/crd.js';
import { asked } from './support/dtr.js';
import {
  INFERNO_PLAN,
  PAS_SUITES,
  postAll,
  presetInputs,
  runPasPreset,
  WRITE_PRESETS,
} from './support/inferno.js';
import { accepted } from './support/lifecycle.js';
import { uncovered } from './support/must-support.js';
import { codesOf, refOf, resourcesOf } from './support/pas.js';
import { sharedPayer } from './support/payer.js';
import { hasShared } from './support/shared.js';

const payer = sharedPayer(INFERNO_PLAN);

const PARTIES = {
  beneficiary: 'Patient',
  insurer: 'Organization',
  requestor: 'Organization',
  practitioner: 'Practitioner',
  practitionerrole: 'PractitionerRole',
};
const ASKING = { ...PARTIES, subscriber: 'Patient', coverage: 'Coverage' };

/** The profiles whose must-support elements the suites look for in each kind of Bundle, with their resource types. */
const WITHIN = {
  'pas-request-bundle': {
    ...ASKING,
    'claim-update': 'Claim',
    encounter: 'Encounter',
    servicerequest: 'ServiceRequest',
  },
  'pas-response-bundle': {
    ...PARTIES,
    claimresponse: 'ClaimResponse',
    communicationrequest: 'CommunicationRequest',
    task: 'Task',
  },
  'pas-inquiry-request-bundle': { ...ASKING, 'claim-inquiry': 'Claim' },
  'pas-inquiry-response-bundle': { ...PARTIES, claiminquiryresponse: 'ClaimResponse', task: 'Task' },
};

describe.each(Object.keys(PAS_SUITES))('the PAS preset of release %s', (release) => {
  test('gets the decisions that the suite waits for, in valid Bundles, on a second run too', async () => {
    await runPasPreset(payer, release);
    const { inputs, answers, inferno, bundles } = await runPasPreset(payer, release);
    const decided = (...names) => names.flatMap((name) => answers[`${name}_payload`].map(codesOf));
    expect(
      decided('approval_pa_submit_request', 'denial_pa_submit_request', 'pended_pa_submit_request'),
    ).toEqual([['A1'], ['A3'], ['A4']]);
    expect(JSON.stringify(accepted(inferno)[0])).toContain(
      refOf(answers.pended_pa_submit_request_payload[0]),
    );
    expect(inferno.requests[0].headers.authorization).toBe(`Bearer ${inputs.access_token}`);
    const steps = ['initial', 'add_item', 'modify_cancel', 'cancel_all'].map(
      (step) => `claim_update_${step}_submit`,
    );
    expect(release === '2.0' ? decided('pended_pa_inquire_request') : decided(...steps)).toEqual(
      release === '2.0' ? [['A1']] : [['A1'], ['A1', 'A1'], ['A1', 'C'], ['C', 'C']],
    );
    for (const [profile, all] of Object.entries(bundles))
      expect(
        all.flatMap((bundle) => errorsIn(bundle, release, pas(profile))),
        profile,
      ).toEqual([]);
  });

  test.skipIf(!hasShared)('shows every must-support element, in its requests and their answers', async () => {
    const { bundles } = await runPasPreset(payer, release);
    const missing = Object.entries(bundles).flatMap(([kind, all]) =>
      [
        ...uncovered(release, kind, all),
        ...Object.entries(WITHIN[kind]).flatMap(([profile, type]) =>
          uncovered(
            release,
            profile,
            all.flatMap((bundle) => resourcesOf(bundle, type)),
          ),
        ),
      ].map((id) => `${kind}: ${id}`),
    );
    expect(missing).toEqual([]);
  });
});

test('each call of the CRD preset gets coverage information, instructions and a link, without an EHR', async () => {
  const inputs = presetInputs('crd-2.0.1', payer);
  const client = await register(payer, { reusesJwts: true });
  const calls = Object.entries(inputs).flatMap(([name, value]) =>
    name.includes('_request_bod') ? value : [],
  );
  expect(new Set(calls.map(({ hook }) => hook)).size).toBe(6);
  for (const call of calls) {
    const url = `${inputs.base_url}/cds-services/${call.hook}`;
    const [body] = await postAll(bearing(payer, await hookJwt(client, client.clientId, url)), url, call);
    expect(informationIn({ body }), call.hook).toMatchObject([
      { covered: 'covered', 'pa-needed': 'auth-needed' },
    ]);
    expect(
      body.cards.map(({ links }) => links?.[0].type),
      call.hook,
    ).toEqual([undefined, 'absolute']);
  }
});

test('the DTR preset gets bare packages that prefill, and takes the adaptive form to its end', async () => {
  const inputs = presetInputs('dtr-2.0.1', payer);
  const post = (operation, bodies) => postAll(payer, `${inputs.url}/Questionnaire/$${operation}`, bodies);
  const packages = await post('questionnaire-package', [
    inputs.initial_static_questionnaire_request,
    inputs.initial_adaptive_questionnaire_request,
  ]);
  for (const bundle of packages) {
    const [{ extension }] = resourcesOf(bundle, 'Questionnaire');
    expect(resourcesOf(bundle, 'Library').map(({ url }) => url)).toEqual([
      extension.find(({ url }) => url.endsWith('cqf-library')).valueCanonical,
    ]);
  }
  const steps = await post('next-question', inputs.next_question_requests);
  for (const { item } of [resourcesOf(packages[0], 'Questionnaire')[0], steps[0].contained[0]])
    expect(item[0].extension[0].url).toMatch(/initialExpression$/);
  expect(steps.map(({ status }) => status)).toEqual(['in-progress', 'in-progress', 'completed']);
  expect(inputs.next_question_requests.slice(1).map(asked)).toEqual(steps.slice(0, -1).map(asked));
});

test.each([
  [[], /one folder/],
  [['presets', '--server', 'localhost'], /URL after --server/],
  [['presets', '--port'], /--port/],
])('write-presets.js %j says what is wrong', (given, cause) => {
  expect(spawnSync(process.execPath, [WRITE_PRESETS, ...given], { encoding: 'utf8' })).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(cause),
  });
});
