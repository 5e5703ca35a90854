// The demo's forms have moved, so its old plan folder and its new one are a plan before and after a move.
import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { SYSTEM } from '../../src/fhir/systems.js';
import { packagePath } from '../../src/platform/package-root.js';
import { attach, currentCodes, settings, tasksOf } from '../support/cdex.js';
import {
  answering,
  canonical,
  coverage,
  fetchPackage,
  form,
  formsIn,
  issuesIn,
  walk,
} from '../support/dtr.js';
import { planWith } from '../support/files.js';
import { act, pend, update } from '../support/lifecycle.js';
import { answers, codesOf, hcpcs, request } from '../support/pas.js';
import { sharedPayer, startPayer } from '../support/payer.js';
import { cli } from '../support/process.js';

const OLD = 'http://example.org/payer-facade';
const [FORMER, CURRENT] = [`${OLD}/Questionnaire/home-oxygen`, form('home-oxygen')];
const MEETS = { 'oxygen-saturation': 85, 'recent-visit': true };
const OXYGEN = { items: [{ service: hcpcs('E0424') }] };
const seed = (path) => readFileSync(packagePath(`seed/${path}`), 'utf8');
const statusesOf = async (payer) => (await tasksOf(payer)).map(({ status }) => status);

describe('a former canonical', () => {
  const payer = sharedPayer();

  test.each([FORMER, `${FORMER}|1.0.0`])('%s gets the package', async (url) => {
    const answer = await fetchPackage(payer, [coverage(), canonical(url), canonical(CURRENT)]);
    expect([formsIn(answer), issuesIn(answer)]).toEqual([[`${CURRENT}|1.0.0`], []]);
  });

  test.each(['Questionnaire/knee-imaging', 'Library/Measurements', 'ValueSet/first-line-drugs'])(
    'finds %s in a search',
    async (path) => {
      const { entry } = (await payer.get(`/fhir/${path.split('/')[0]}?url=${OLD}/${path}|1.0.0`)).body;
      expect(entry.map(({ resource }) => resource.url)).toEqual([`http://demoplan.test/${path}`]);
    },
  );

  test('is expanded', async () => {
    const { body } = await payer.get(`/fhir/ValueSet/$expand?url=${OLD}/ValueSet/first-line-drugs|1.0.0`);
    expect(body.expansion.total).toBe(3);
  });

  test('in a request is checked against the form, and judged by the policy', async () => {
    const submit = (values) => payer.submit(request({ ...OXYGEN, evidence: [answers(values, FORMER)] }));
    const [sound, faulty] = [await submit(MEETS), await submit({ 'oxygen-saturation': 'low' })];
    expect([codesOf(sound.body), faulty.status]).toEqual([['A1'], 400]);
  });
});

test('an attachment under the former URL answers a Task that asks for the current one', async () => {
  const payer = await startPayer();
  const { reference } = await pend(payer, '2.1', OXYGEN);
  await attach(payer, reference, [answers(MEETS, FORMER)]);
  expect([await currentCodes(payer, reference), await statusesOf(payer)]).toEqual([['A1'], ['completed']]);
});

test('a policy may go on naming the former URL', async () => {
  const policy = seed('policies/home-oxygen.yaml').replace(CURRENT, FORMER);
  const payer = await startPayer({ files: { 'policies/home-oxygen.yaml': policy } });
  expect(codesOf((await payer.submit(request({ ...OXYGEN, evidence: [answers(MEETS)] }))).body)).toEqual([
    'A1',
  ]);
});

describe('what was stored before the move', () => {
  async function across(earlier, files) {
    const before = await startPayer({ planFolder: packagePath('test/releases/0.1.0/plan') });
    const stored = await earlier(before);
    return [await startPayer({ database: before.databaseUrl, files }), stored];
  }

  test('a pended request takes its form under either URL, in an attachment or an update', async () => {
    const [payer, pended] = await across((before) =>
      Promise.all([1, 2, 3, 4].map(() => pend(before, '2.1', OXYGEN))),
    );
    for (const [index, url] of [FORMER, CURRENT].entries()) {
      const evidence = [answers(MEETS, url)];
      await attach(payer, pended[index].reference, evidence);
      await payer.submit(update(pended[index + 2].bundle, { ...OXYGEN, evidence }));
    }
    expect([
      await Promise.all(pended.map(({ reference }) => currentCodes(payer, reference))),
      await statusesOf(payer),
    ]).toEqual([Array(4).fill(['A1']), Array(4).fill('completed')]);
  });

  test('its context gets the form, and a change to it asks for nothing twice', async () => {
    const [payer, { reference }] = await across((before) => pend(before, '2.1', OXYGEN));
    const answer = await fetchPackage(payer, [{ name: 'context', valueString: reference }]);
    const { status } = await act(payer, reference, 'expedite');
    expect([formsIn(answer), status, await statusesOf(payer)]).toEqual([
      [`${CURRENT}|1.0.0`],
      200,
      ['requested'],
    ]);
  });

  test('an adaptive form that was under way ends with its determination', async () => {
    const [payer, responses] = await across((before) => walk(before, [{ injury: true }]));
    const offered = await payer.post('/fhir/adaptive', answering(responses.at(-1), { locking: true }));
    const { body } = await payer.post('/fhir/adaptive', offered.body);
    expect([responses[0].contained[0].url, body.status, JSON.stringify(body.extension)]).toEqual([
      `${OLD}/Questionnaire/knee-imaging`,
      'completed',
      expect.stringContaining('meet the criteria'),
    ]);
  });

  test('a version that has left the folder moves too, and none is listed twice', async () => {
    const drug = { ...JSON.parse(seed('forms/biologic-drug.json')), version: '2.0.0' };
    drug.item = ['tried', 'tb-negative', 'new'].map((linkId) => ({
      linkId,
      type: 'boolean',
      required: true,
    }));
    const [payer] = await across(() => {}, { 'forms/biologic-drug.json': drug });
    const versions = async (name) =>
      (await payer.get(`/fhir/Questionnaire?url=${form(name)}`)).body.entry.map(
        ({ resource }) => resource.version,
      );
    const submit = async (code) => {
      const values = { tried: { valueCoding: { system: SYSTEM.rxnorm, code } }, 'tb-negative': true };
      return (
        await payer.submit(
          request({ evidence: [answers(values, `${OLD}/Questionnaire/biologic-drug|1.0.0`)] }),
        )
      ).status;
    };
    expect([
      (await versions('biologic-drug')).sort(),
      await versions('home-oxygen'),
      await submit('6851'),
      await submit('1'),
    ]).toEqual([['1.0.0', '2.0.0'], ['1.0.0'], 200, 400]);
  });
});

test('a move takes no URL that a form still has, and one that leads nowhere is a warning', async () => {
  const other = {
    resourceType: 'Questionnaire',
    url: 'https://old.test/home-oxygen',
    version: '7',
    status: 'active',
  };
  const files = {
    'forms/other.json': other,
    'payer.yaml': settings(`moved_canonicals:
  - { from: https://old.test, to: http://demoplan.test/Questionnaire/ }
  - { from: https://older.test, to: http://demoplan.test/Quest }`),
  };
  const wanted = [other.url, 'https://old.test/knee-imaging'].map(canonical);
  expect(formsIn(await fetchPackage(await startPayer({ files }), [coverage(), ...wanted]))).toEqual([
    `${other.url}|7`,
    `${form('knee-imaging')}|1.0.0`,
  ]);
  expect(await cli(['plan', 'check', planWith(files)])).toMatchObject({
    code: 0,
    stderr: expect.stringMatching(/^.*payer.yaml: warning: .*https:\/\/older.test leads nowhere\n$/),
  });
});
