// Content as its authors publish it, each kind in a small case that is served and then run as an app would run it.
import { PatientSource } from 'cql-exec-fhir';
import { describe, expect, test } from 'vitest';
import { SDC, SYSTEM } from '../../src/fhir/systems.js';
import { CQF_LIBRARY } from '../../src/payer/forms/form.js';
import { hashOf } from '../../src/payer/forms/sources.js';
import { VERSION } from '../../src/platform/package-root.js';
import { settings } from '../support/cdex.js';
import { bundlesIn, canonical, coverage, elmIn, fetchPackage, runElm } from '../support/dtr.js';
import { planWith, scratch } from '../support/files.js';
import { concept, resourceOf, resourcesOf } from '../support/pas.js';
import { sharedPayer } from '../support/payer.js';
import { cli } from '../support/process.js';

const BASE = 'https://plan.test/fhir';
const MODELS = { '4.0.0': PatientSource.FHIRv400, '4.0.1': PatientSource.FHIRv401 };
const nameFor = (model) => `Model${model.replaceAll('.', '')}`;

const cqlOf = (name, model, body, helpers = `include FHIRHelpers version '${model}'`) => `
library ${name} version '1'
// Not using FHIR version '3.0.0', and no longer with an include Retired version '1'.
using FHIR version '${model}'
${helpers}
codesystem LOINC: 'http://loinc.org'
code Pulse: '59408-5' from LOINC
code Blood: '2708-6' from LOINC
concept Either: { Pulse, Blood }
context Patient
${Object.entries(body)
  .map(([statement, expression]) => `define "${statement}": ${expression}`)
  .join('\n')}
`;

/** With no `url`, as the base gives it one. */
const questionnaire = (id, libraries = [], item = [{ linkId: 'q', type: 'string' }]) => ({
  resourceType: 'Questionnaire',
  id,
  extension: libraries.map((valueCanonical) => ({ url: CQF_LIBRARY, valueCanonical })),
  status: 'active',
  item,
});
const computed = (expression, index) => ({
  extension: [{ url: `${SDC}initialExpression`, valueExpression: { language: 'text/cql', expression } }],
  linkId: `q${index}`,
  type: 'string',
});
const library = (id, more) => ({
  resourceType: 'Library',
  id,
  name: id,
  status: 'active',
  type: { text: 'Logic' },
  ...more,
});
const linkedTo = (url) => ({ content: [{ contentType: 'application/elm+json', url }] });

const reading = (code, valueQuantity, more) => ({
  resourceType: 'Observation',
  status: 'final',
  code: concept(SYSTEM.loinc, code),
  valueQuantity,
  ...more,
});
const RECORD = [
  {
    resourceType: 'Patient',
    id: 'member',
    gender: 'female',
    birthDate: '1960-05-04',
    name: [{ given: ['Ada'] }],
  },
  reading('59408-5', { value: 86, unit: 'percent', system: SYSTEM.ucum, code: '%' }),
  reading('2708-6', { value: 70, comparator: '<' }),
  reading('1-8', { value: 3, system: SYSTEM.ucum, code: 'mo' }, { effectivePeriod: { start: '2026-01-10' } }),
  reading('2-6', undefined, { valueRange: { low: { value: 1 }, high: { value: 5 } } }),
  reading('3-4', undefined, { valueRatio: { numerator: { value: 1 }, denominator: { value: 8 } } }),
];
const one = (code) => `First([Observation] O where O.code ~ Code '${code}' from LOINC)`;

/** Each statement, with what it comes to on that record. */
const RETRIEVES = {
  Named: ['Count([Observation: "Codes"])', 2],
  'By path': ['Count([Observation: code in "Codes"])', 2],
  Equivalent: ['Count([Observation: code ~ "Codes"])', 2],
  Computed: ['Count([Observation: "First code"])', 1],
  Nested: ['Count([Patient] P return Count([Observation: "Codes"]))', 1],
  Single: ['Count([Observation: Pulse])', 1],
  Concept: ['Count([Observation: Either])', 2],
};
const LISTS = {
  Demoted: [`Patient.name.given.value + '!'`, 'Ada!'],
  Promoted: ['Count(Patient.gender.value)', 1],
};
const CONVERSIONS = {
  Code: [`Patient.gender = 'female'`, true],
  Date: ['Patient.birthDate < @1961-01-01', true],
  Coding: [`FHIRHelpers.ToCode(${one('1-8')}.code.coding[0]).system`, SYSTEM.loinc],
  Quantity: [`(${one('59408-5')}.value as Quantity) < 88 '%'`, true],
  Comparator: [`FHIRHelpers.ToQuantity(${one('2708-6')}.value as Quantity)`, null],
  Months: [`@2026-01-31 + (${one('1-8')}.value as Quantity) = @2026-04-30`, true],
  Ongoing: [`@2099-01-01T00:00:00Z during (${one('1-8')}.effective as Period)`, true],
  Range: [`3 '1' in FHIRHelpers.ToInterval(${one('2-6')}.value as Range)`, true],
  Ratio: [`FHIRHelpers.ToRatio(${one('3-4')}.value as Ratio).denominator.value`, 8],
  Absent: [`FHIRHelpers.ToConcept(Patient.maritalStatus)`, null],
};
const column = (table, index) =>
  Object.fromEntries(Object.entries(table).map(([name, row]) => [name, row[index]]));

const STATEMENTS = {
  Codes: '{ Pulse, Blood }',
  'First code': 'Take("Codes", 1)',
  ...column({ ...RETRIEVES, ...LISTS, ...CONVERSIONS }, 0),
};

const payer = sharedPayer({
  files: {
    'payer.yaml': settings(`canonical_base: ${BASE}/`),
    ...Object.fromEntries(
      Object.keys(MODELS).flatMap((model) => {
        const name = nameFor(model);
        const inline = [`"${name}".Named + 1`, `Patient.gender = 'female'`, 'Today() + 14 days > Today()'];
        return [
          [`forms/${name}.cql`, cqlOf(name, model, STATEMENTS)],
          [`forms/${name}.json`, questionnaire(name, [`${BASE}/Library/${name}`], inline.map(computed))],
        ];
      }),
    ),
    'forms/beds/files/main-1.cql': cqlOf(
      'Beds',
      '4.0.0',
      { Sex: `Patient.gender = 'female'` },
      'include FHIRHelpers',
    ),
    'forms/chairs/files/main-1.cql': "library Chairs version '1'\ndefine Seats: 1",
    'forms/beds/resources/library.json': library('beds-prefill', {
      ...linkedTo('https://author.test/topics/Beds/files/main-1.cql'),
      relatedArtifact: [
        { type: 'depends-on', resource: 'http://fhir.org/guides/cqf/common/Library/FHIRHelpers|4.0.1' },
      ],
    }),
    'forms/chairs/library.json': library('chairs-prefill', linkedTo('files/main-1.cql')),
    'forms/helpers.json': library('FHIRHelpers-4.0.0', {
      version: '4.0.0',
      ...linkedTo('files/FHIRHelpers-4.0.0.cql'),
    }),
    'forms/beds/form.json': questionnaire('beds', [
      'Library/beds-prefill',
      'http://hl7.org/fhir/Library/FHIRHelpers',
    ]),
    'forms/chairs/form.json': questionnaire(
      'chairs',
      [`${BASE}/Library/chairs-prefill`],
      [
        {
          extension: [{ url: `${SDC}subQuestionnaire`, valueCanonical: `${BASE}/Questionnaire/part` }],
          linkId: 'part',
          type: 'display',
        },
      ],
    ),
    'forms/chairs/part.json': questionnaire('part', undefined, [
      { linkId: 'size', type: 'choice', answerValueSet: `${BASE}/ValueSet/sizes` },
    ]),
    'forms/chairs/sizes.json': {
      resourceType: 'ValueSet',
      id: 'sizes',
      status: 'active',
      compose: { include: [{ system: `${BASE}/sizes`, concept: [{ code: 'wide' }] }] },
    },
  },
});

const packageOf = async (id, client = payer) =>
  bundlesIn(await fetchPackage(client, [coverage(), canonical(`${BASE}/Questionnaire/${id}`)]))[0];
const declared = (bundle) =>
  elmIn(bundle).map(({ library: { identifier } }) => `${identifier.id} ${identifier.version}`);

describe.each(Object.entries(MODELS))('CQL for FHIR %s', (model, patients) => {
  const run = async () => runElm(elmIn(await packageOf(nameFor(model))), RECORD, patients());

  test('retrieves by a list of codes', async () => {
    expect(await run()).toMatchObject(column(RETRIEVES, 1));
  });

  test('may rely on list promotion and demotion', async () => {
    expect(await run()).toMatchObject(column(LISTS, 1));
  });

  test('gets a FHIRHelpers of its own version, which converts each kind of value', async () => {
    expect(declared(await packageOf(nameFor(model)))).toEqual([
      `${nameFor(model)} 1`,
      `FHIRHelpers ${model}`,
    ]);
    expect(await run()).toMatchObject(column(CONVERSIONS, 1));
  });

  test('can be used in an inline expression', async () => {
    const bundle = await packageOf(nameFor(model));
    const elm = elmIn(bundle);
    const inline = resourceOf(bundle, 'Questionnaire').item.map(
      ({ linkId, extension: [{ valueExpression }] }) => ({
        name: linkId,
        context: 'Patient',
        expression: JSON.parse(valueExpression.extension[0].valueExpression.expression),
      }),
    );
    const around = {
      identifier: { id: 'App' },
      includes: {
        def: elm.map(({ library: { identifier } }) => ({
          localIdentifier: identifier.id,
          path: identifier.id,
        })),
      },
      statements: { def: [elm[0].library.statements.def[0], ...inline] },
    };
    expect(await runElm([{ library: around }, ...elm], RECORD, patients())).toMatchObject({
      q0: 3,
      q1: true,
      q2: true,
    });
  });
});

test('content.url joins a Library to its CQL, among files of one name', async () => {
  expect([declared(await packageOf('beds'))[0], declared(await packageOf('chairs'))]).toEqual([
    'Beds 1',
    ['Chairs 1'],
  ]);
});

test('FHIRHelpers is packaged once, in the version that the CQL needs, whatever canonicals name it', async () => {
  const bundle = await packageOf('beds');
  const [own, helpers] = resourcesOf(bundle, 'Library');
  const pinned = `${helpers.url}|4.0.0`;
  expect([
    declared(bundle),
    own.relatedArtifact,
    bundle.entry[0].resource.extension[1].valueCanonical,
  ]).toEqual([['Beds 1', 'FHIRHelpers 4.0.0'], [{ type: 'depends-on', resource: pinned }], pinned]);
  expect((await runElm(elmIn(bundle), RECORD, PatientSource.FHIRv400())).Sex).toBe(true);
});

test('what has no url gets one under canonical_base', async () => {
  const { entry } = await packageOf('chairs');
  expect([entry[0].resource.item[0].linkId, entry.flatMap(({ resource }) => resource.url ?? [])]).toEqual([
    'size',
    ['Questionnaire/chairs', 'Library/chairs-prefill', 'ValueSet/sizes'].map((path) => `${BASE}/${path}`),
  ]);
});

describe("a folder's own FHIRHelpers", () => {
  const own = sharedPayer({
    files: {
      'payer.yaml': settings(`canonical_base: ${BASE}`),
      'forms/FHIRHelpers.cql': "library FHIRHelpers version '4.0.1'\ndefine Origin: 'the folder'",
      'forms/Main.cql': cqlOf('Main', '4.0.1', { Origin: 'FHIRHelpers.Origin' }),
      'forms/main.json': library('Main', {
        relatedArtifact: [
          { type: 'depends-on', resource: 'http://fhir.org/guides/cqf/common/Library/FHIRHelpers|4.0.1' },
        ],
      }),
      'forms/form.json': questionnaire('main', [`${BASE}/Library/Main`]),
    },
  });

  test('is used, also where a depends-on has another canonical for it', async () => {
    expect((await runElm(elmIn(await packageOf('main', own)), RECORD)).Origin).toBe('the folder');
  });
});

test('what cannot be joined or named is a mistake, by file and line', async () => {
  const folder = planWith({
    'forms/a/main.cql': "library A version '1'\ndefine One: 1",
    'forms/b/main.cql': "library B version '1'\ninclude FHIRHelpers version '9'\ndefine One: 1",
    'forms/either.json': library('either', linkedTo('https://author.test/main.cql')),
    'forms/neither.json': library('neither', linkedTo('other.cql')),
    'forms/unnamed.json': questionnaire('unnamed'),
  });
  const { code, stderr } = await cli(['plan', 'check', folder]);
  expect([code, stderr.replaceAll(`${folder}/`, '').trim().split('\n')]).toEqual([
    1,
    [
      /^forms\/unnamed.json:1: the Questionnaire has no url; .*canonical_base/,
      /^forms\/either.json:\d+: content.url could name forms\/a\/main.cql or forms\/b\/main.cql/,
      /^forms\/neither.json:\d+: the Library has no CQL/,
      /^forms\/b\/main.cql:2: .*FHIRHelpers/,
    ].map((line) => expect.stringMatching(line)),
  ]);
});

test('ELM that was cached without regard to the translator and its options is not used', async () => {
  const text = "library Cached version '1'\ndefine One: 1";
  const stale = { library: { annotation: [{ errorSeverity: 'error', message: 'From the cache' }] } };
  const cache = scratch({ [`payer-facade/elm/${hashOf([VERSION, text])}.json`]: stale });
  const folder = scratch({ 'payer.yaml': settings(''), 'forms/Cached.cql': text });
  expect(await cli(['plan', 'check', folder], { XDG_CACHE_HOME: cache })).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('Errors: 0'),
  });
});
