// What a plan or a client's registration can change in the shape of an answer.
import { describe, expect, test } from 'vitest';
import { CQF_LIBRARY } from '../../src/payer/forms/form.js';
import { dtr } from '../../src/profiles/dtr/urls.js';
import { RELEASES } from '../../src/profiles/releases.js';
import { settings } from '../support/cdex.js';
import { keyPair, signIn } from '../support/clients.js';
import { errorsIn } from '../support/conformance.js';
import {
  answering,
  asked,
  bundlesIn,
  canonical,
  coverage,
  fetchPackage,
  form,
  KNEE,
  nextQuestion,
  order,
  walk,
} from '../support/dtr.js';
import { scratch } from '../support/files.js';
import { resourceOf } from '../support/pas.js';
import { sharedPayer } from '../support/payer.js';
import { cli } from '../support/process.js';

const plain = sharedPayer();
const tailored = sharedPayer({
  files: {
    'payer.yaml': settings(
      'pin_libraries_in_2_0: yes\nbare_package_in_2_0: yes\nfirst_questions_in_2_0: yes',
    ),
  },
});

const libraryOf = ({ extension }) => extension.find(({ url }) => url === CQF_LIBRARY).valueCanonical;
const kneeBundle = async (client, release) => {
  const answer = await fetchPackage(client, [coverage(), KNEE], release);
  return answer.body.resourceType === 'Bundle' ? answer.body : bundlesIn(answer)[0];
};

describe.each(RELEASES)('release %s', (release) => {
  test('a client that needs unpinned libraries gets them everywhere, and no other client does', async () => {
    const named = async (client) => [
      libraryOf((await kneeBundle(client, release)).entry[0].resource),
      libraryOf((await client.get(`/v${release}/fhir/Questionnaire/knee-imaging`)).body),
    ];
    const [app, other] = [await signIn(tailored, { unpinnedLibraries: true }), await signIn(tailored)];
    const { url } = resourceOf(await kneeBundle(app, release), 'Library');
    const draft = resourceOf(await kneeBundle(app, release), 'QuestionnaireResponse');
    expect([
      await named(other),
      await named(app),
      libraryOf((await nextQuestion(app, draft)).body.contained[0]),
    ]).toEqual([[`${url}|1.0.0`, `${url}|1.0.0`], [url, url], url]);
  });

  test('the adaptive URL itself gives the next questions', async () => {
    const [first] = await walk(plain, [], release);
    const { valueUrl } = first.contained[0].extension.find(({ url }) =>
      url.endsWith('questionnaireAdaptive'),
    );
    const { status, body } = await plain.post(valueUrl, answering(first, { injury: true }));
    expect([status, asked(body)]).toEqual([200, ['age', 'injury', 'locking']]);
  });

  test('only 2.0 has a bare package or first questions, and only by a setting', async () => {
    const shape = async (payer) => [
      (await fetchPackage(payer, [coverage(), KNEE], release)).body.resourceType,
      (await kneeBundle(payer, release)).entry[0].resource.item?.map(({ linkId }) => linkId),
    ];
    const usual = ['Parameters', undefined];
    expect([await shape(plain), await shape(tailored)]).toEqual([
      usual,
      release === '2.0' ? ['Bundle', ['age', 'injury']] : usual,
    ]);
  });
});

test('a bare package is valid, and two packages, a warning or none come as Parameters', async () => {
  const typeFor = async (...parameter) =>
    (await fetchPackage(tailored, [coverage(), ...parameter], '2.0')).body.resourceType;
  expect([
    errorsIn(await kneeBundle(tailored, '2.0'), '2.0', dtr('DTR-QPackageBundle')),
    await typeFor(KNEE, order('E0424')),
    await typeFor(KNEE, canonical(form('none'))),
    await typeFor(canonical(form('none'))),
  ]).toEqual([[], 'Parameters', 'Parameters', 'Parameters']);
});

test('an app may start from the draft, or answer the first questions at once', async () => {
  const bundle = await kneeBundle(tailored, '2.0');
  const [{ item }, draft] = ['Questionnaire', 'QuestionnaireResponse'].map((type) =>
    resourceOf(bundle, type),
  );
  const answered = answering({ ...draft, contained: [{ ...draft.contained[0], item }] }, { injury: true });
  expect([
    asked((await nextQuestion(tailored, draft)).body),
    asked((await nextQuestion(tailored, answered)).body),
  ]).toEqual([
    ['age', 'injury'],
    ['age', 'injury', 'locking'],
  ]);
});

test('the admin API and the command both record that a client needs unpinned libraries', async () => {
  const { jwk } = keyPair();
  const posted = await plain.post('/admin/clients', {
    name: 'App',
    role: 'provider',
    jwks: { keys: [jwk] },
    unpinnedLibraries: true,
  });
  const key = `${scratch({ 'key.json': jwk })}/key.json`;
  const { stdout } = await cli(
    ['clients', 'add', '--demo', '--name', 'App', '--role', 'provider', '--key', key, '--unpinned-libraries'],
    { DATABASE_URL: plain.databaseUrl },
  );
  for (const clientId of [posted.body.clientId, stdout.trim()])
    expect((await plain.get(`/admin/clients/${clientId}`)).body.unpinnedLibraries).toBe(true);
});
