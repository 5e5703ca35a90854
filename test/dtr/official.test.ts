import { readdirSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { bundlesIn, canonical, coverage, fetchPackage } from '../support/dtr.js';
import { resourcesOf } from '../support/pas.js';
import { sharedPayer, startPayer } from '../support/payer.js';
import { corpus, corpusFile, corpusIndex, examplesOf, hasShared } from '../support/shared.js';

const content = (name) => corpus(`dtr/content/${name}.json`);

/** Inferno's adaptive form, as an author here would write it: all its questions in one Questionnaire. */
function dinner() {
  const bundle = content('inferno-dinner-adaptive');
  const [burrito, hamburger] = ['burrito', 'hamburger'].map(
    (step) => content(`inferno-dinner-adaptive-questions-${step}`).item,
  );
  burrito.at(-1).item.splice(1, 0, hamburger.at(-1).item[1]);
  bundle.entry[0].resource.item = burrito;
  return bundle;
}

describe.skipIf(!hasShared)("other implementers' requests and content", () => {
  const payer = sharedPayer({ files: hasShared ? { 'forms/dinner.json': dinner() } : {} });
  const releaseOf = (version) => version.slice(0, 3);

  /** Why each is refused. Every other is answered. */
  const REFUSED = [
    [/non_?conformant/, /Expected a FHIR/],
    [/params_ri/, /Expected beneficiary/],
    [/missing_answer/, /"3.1", which is required/],
    [/^br-provider\/Next/, /no adaptive form/],
    [/^2.1.0 Parameters-Next/, /contain its Questionnaire/],
    [/^2.2.0 Parameters-Next/, /no adaptive form/],
  ];
  const operationOf = (name) =>
    /Log/.test(name)
      ? 'log-questionnaire-errors'
      : /Next/.test(name)
        ? 'next-question'
        : 'questionnaire-package';

  test.each([
    ...corpusIndex('dtr')
      .filter(({ operation }) => operation !== 'content')
      .map(({ file, operation, igVersion }) => [file, igVersion, operation, corpus(`dtr/${file}`)]),
    ...['2.0.1', '2.1.0', '2.2.0'].flatMap((version) =>
      examplesOf(`us.davinci-dtr-${version}`)
        .filter(({ name }) => /^Parameters.*Input/.test(name))
        .map(({ name, resource }) => [
          `${version} ${name}`,
          version,
          `Questionnaire/$${operationOf(name)}`,
          resource,
        ]),
    ),
  ])('%s', async (name, version, operation, sent) => {
    const { status, body } = await payer.post(`/v${releaseOf(version)}/fhir/${operation}`, sent);
    const cause = REFUSED.find(([pattern]) => pattern.test(name))?.[1];
    expect([status, status === 200 ? '' : body.issue[0].diagnostics]).toEqual(
      cause ? [400, expect.stringMatching(cause)] : [200, ''],
    );
  });

  test.each([
    ['inferno-dinner-static', 1, 0],
    ['inferno-dinner-adaptive', 1, 0],
    ['inferno-respiratory-assist', 7, 3],
  ])('%s loads and is packaged', async (name, libraries, valueSets) => {
    const source = content(name);
    const own = await startPayer({ files: { 'forms/theirs.json': source } });
    const [bundle] = bundlesIn(
      await fetchPackage(own, [coverage(), canonical(source.entry[0].resource.url)], '2.0'),
    );
    expect(['Library', 'ValueSet'].map((type) => resourcesOf(bundle, type).length)).toEqual([
      libraries,
      valueSets,
    ]);
  });

  test('the sleep study set is refused, for the CQL that each of its libraries lacks', async () => {
    const names = readdirSync(corpusFile('dtr/content/aslp-sleep-study'));
    const files = Object.fromEntries(
      names.map((name) => [
        `forms/${name}`,
        readFileSync(corpusFile(`dtr/content/aslp-sleep-study/${name}`)),
      ]),
    );
    const { problems } = await startPayer({ files }).catch((error) => error);
    expect(
      problems
        .filter(({ cause }) => !/^(warning|Library\.)/.test(cause))
        .map(({ file, cause }) => [file.replace(/.*\//, ''), cause.split(':')[0]]),
    ).toEqual(
      names.filter((name) => name.startsWith('Library')).map((name) => [name, 'the Library has no CQL']),
    );
  });
});
