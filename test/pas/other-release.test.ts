import { expect, test } from 'vitest';
import { SYSTEM } from '../../src/fhir/systems.js';
import { pas, pasExtension } from '../../src/profiles/pas/urls.js';
import { errorsIn } from '../support/conformance.js';
import { bundlesOf } from '../support/inferno.js';
import { byNumber, inquire, inquiry } from '../support/lifecycle.js';
import { refOf, resourceOf } from '../support/pas.js';
import { sharedPayer } from '../support/payer.js';
import { sample } from '../support/samples.js';

const payer = sharedPayer();

const SHORT = { system: SYSTEM.npi, value: '789312' };
const WRONG_CHECK_DIGIT = { system: SYSTEM.npi, value: '1999999977' };
const LICENCE = { system: 'http://provider.example.org/licence', value: 'L1' };

const withId = (bundle, id) => bundle.entry.find(({ resource }) => resource.id === id).resource;
const identifiersIn = (bundle) => ['payer', 'clinic', 'doctor'].map((id) => withId(bundle, id).identifier);

async function submitted(doctor) {
  const bundle = sample('inpatient-stay');
  withId(bundle, 'payer').identifier = [SHORT];
  withId(bundle, 'doctor').identifier = doctor;
  return { sent: identifiersIn(bundle), reference: refOf((await payer.submit(bundle, '2.0')).body) };
}

test.each(['2.1', '2.2'])('a reader of %s gets no identifier that only 2.0 allows', async (release) => {
  const { sent, reference } = await submitted([WRONG_CHECK_DIGIT, LICENCE]);
  const read = (await payer.get(`/v${release}/fhir/Bundle/${reference}`)).body;
  const [found] = bundlesOf((await inquire(payer, inquiry({ items: byNumber(reference) }), release)).body);
  for (const bundle of [read, found]) expect(identifiersIn(bundle)).toEqual([undefined, sent[1], [LICENCE]]);
  expect([errorsIn(read, release), errorsIn(found, release, pas('pas-inquiry-response-bundle'))]).toEqual([
    [],
    [],
  ]);
  expect(identifiersIn((await payer.get(`/v2.0/fhir/Bundle/${reference}`)).body)).toEqual(sent);
});

test('a practitioner keeps the only identifier that it has', async () => {
  const { reference } = await submitted([WRONG_CHECK_DIGIT]);
  expect(identifiersIn((await payer.get(`/v2.2/fhir/Bundle/${reference}`)).body)[2]).toEqual([
    WRONG_CHECK_DIGIT,
  ]);
});

test("in 2.2 an authorized provider's type is stated on an item, and not on the whole response", async () => {
  const response = resourceOf((await payer.submit(sample('inpatient-stay'), '2.2')).body, 'ClaimResponse');
  const partsOn = ({ extension }) =>
    extension
      .find(({ url }) => url === pasExtension('itemAuthorizedProvider'))
      .extension.map(({ url }) => url);
  expect([response, response.item[0]].map(partsOn)).toEqual([
    ['provider'],
    ['provider', pasExtension('authorizedProviderType')],
  ]);
});
