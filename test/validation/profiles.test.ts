import { describe, expect, test } from 'vitest';
import { CORE, SYSTEM } from '../../src/fhir/systems.js';
import { PackageLoader } from '../../src/validation/packages/loader.js';
import { Validator } from '../../src/validation/validator.js';
import { scratch } from '../support/files.js';
import { invariant, requiredFrom, slicing, structure, url } from '../support/profiles.js';

/** Gives the paths of the errors that an instance has against the first definition. */
function against(...definitions) {
  const loaded = new PackageLoader().load([
    scratch(Object.fromEntries(definitions.map((definition, n) => [`${n}.json`, definition]))),
  ]);
  const validator = new Validator(loaded.named);
  const { type, url: profile } = definitions[0];
  const errors = (instance) =>
    validator
      .validate({ resourceType: type, ...instance }, { profiles: [profile] })
      .issues.filter(({ severity }) => severity === 'error')
      .map(({ path }) => path.slice(type.length + 1));
  return Object.assign(errors, { notes: [...loaded.gaps, ...validator.gaps].map(({ note }) => note) });
}

const telecom = (...systems) => ({ telecom: systems.map((system) => ({ system, value: '1' })) });
const PHONE_THEN_EMAIL = {
  'telecom:phone': { min: 1 },
  'telecom:phone.system': { fixedCode: 'phone' },
  'telecom:email': { max: '1' },
  'telecom:email.system': { fixedCode: 'email' },
};

describe('slicing', () => {
  test('by value: open, closed, ordered and open at the end', () => {
    const sliced = (more) =>
      against(structure('p', 'Patient', { telecom: slicing('value', 'system', more), ...PHONE_THEN_EMAIL }));
    const open = sliced({});
    expect([
      open(telecom('fax', 'email', 'phone')),
      open(telecom('email')),
      open(telecom('phone', 'email', 'email')),
    ]).toEqual([[], ['telecom'], ['telecom[2]']]);
    expect(sliced({ rules: 'closed' })(telecom('phone', 'fax'))).toEqual(['telecom[1]']);
    expect(sliced({ ordered: true })(telecom('email', 'phone'))).toEqual(['telecom[1]']);
    const atEnd = sliced({ rules: 'openAtEnd', ordered: true });
    expect([atEnd(telecom('phone', 'fax')), atEnd(telecom('fax', 'phone'))]).toEqual([[], ['telecom[1]']]);
  });

  test('of a slice, by a discriminator of its own, in a derived profile', () => {
    const parent = structure('parent', 'Patient', {
      telecom: slicing('value', 'system'),
      ...PHONE_THEN_EMAIL,
    });
    const resliced = {
      'telecom:phone': slicing('value', 'use'),
      'telecom:phone/work': { min: 1 },
      'telecom:phone/work.use': { fixedCode: 'work' },
      'telecom:phone/work.rank': { min: 1 },
    };
    const errors = against(structure('child', 'Patient', resliced, { baseDefinition: parent.url }), parent);
    const with_ = (system, rank) => ({
      telecom: [
        { system: 'phone', value: '1' },
        { system, value: '2', use: 'work', rank },
      ],
    });
    const json = (instance) => JSON.parse(JSON.stringify(instance));
    expect([errors(with_('phone', 1)), errors(json(with_('phone'))), errors(with_('email', 1))]).toEqual([
      [],
      ['telecom[1].rank'],
      ['telecom'],
    ]);
  });

  test('by pattern, and by a path into a pattern', () => {
    for (const discriminator of [slicing('pattern', '$this'), slicing('value', 'type.coding.code')]) {
      const type = { coding: [{ system: 'urn:x', code: 'A' }] };
      const errors = against(
        structure('p', 'Patient', {
          identifier: discriminator,
          'identifier:a': { min: 1, patternIdentifier: { type } },
        }),
      );
      expect([
        errors({ identifier: [{ type, value: '1' }] }),
        errors({ identifier: [{ value: '1' }] }),
      ]).toEqual([[], ['identifier']]);
    }
  });

  test('by existence', () => {
    const errors = against(
      structure('p', 'Patient', {
        name: slicing('exists', 'period'),
        'name:old': {},
        'name:old.period': { min: 1 },
        'name:now': { max: '1' },
        'name:now.period': { max: '0' },
      }),
    );
    const old = { text: 'a', period: { end: '2020' } };
    expect([
      errors({ name: [old, old, { text: 'b' }] }),
      errors({ name: [{ text: 'a' }, { text: 'b' }] }),
    ]).toEqual([[], ['name[1]']]);
  });

  test('by type, under either spelling of a choice', () => {
    for (const key of ['deceased[x]:deceasedBoolean', 'deceasedBoolean']) {
      const errors = against(structure('p', 'Patient', { [key]: { fixedBoolean: false } }));
      expect([errors({ deceasedDateTime: '2020' }), errors({ deceasedBoolean: true })]).toEqual([
        [],
        ['deceased.ofType(boolean)'],
      ]);
    }
  });

  test('through extension()', () => {
    const flag = structure('flag', 'Extension', {
      url: { fixedUri: url('flag') },
      'value[x]': { type: [{ code: 'boolean' }] },
    });
    const main = {
      'name:main': { min: 1 },
      'name:main.extension:flag': { type: [{ code: 'Extension', profile: [flag.url] }] },
      'name:main.extension:flag.value[x]': { fixedBoolean: true },
    };
    const errors = against(
      structure('p', 'Patient', { name: slicing('value', `extension('${flag.url}').value`), ...main }),
      flag,
    );
    const named = (valueBoolean) => ({ name: [{ extension: [{ url: flag.url, valueBoolean }] }] });
    expect([errors(named(true)), errors(named(false))]).toEqual([[], ['name']]);
  });

  test.each([
    ['profile', 'resolve()'],
    ['value', 'resolve().active'],
  ])('by %s through %s, into a contained resource', (type, path) => {
    const active = structure('active', 'Organization', { active: { min: 1, fixedBoolean: true } });
    const slice = { min: 1, type: [{ code: 'Reference', targetProfile: [active.url] }] };
    const errors = against(
      structure('p', 'Patient', {
        generalPractitioner: slicing(type, path),
        'generalPractitioner:active': slice,
      }),
      active,
    );
    const caredFor = (flag) => ({
      contained: [{ resourceType: 'Organization', id: 'o', name: 'O', active: flag }],
      generalPractitioner: [{ reference: '#o' }],
    });
    expect([errors(caredFor(true)), errors(caredFor(false))]).toEqual([[], ['generalPractitioner']]);
  });
});

test('bounds hold for numbers, dates and quantities in other units', () => {
  const ucum = (value, code) => ({ value, system: SYSTEM.ucum, code });
  const bounds = {
    'value[x]': { maxValueQuantity: ucum(2, 'kg') },
    'effective[x]': { minValueDateTime: '2020-01-01' },
    'component.valueInteger': { minValueInteger: 1 },
    'code.text': { maxLength: 3 },
  };
  const errors = against(structure('p', 'Observation', bounds));
  const result = (grams, effectiveDateTime, valueInteger, text) => ({
    status: 'final',
    code: { text },
    valueQuantity: ucum(grams, 'g'),
    effectiveDateTime,
    component: [{ code: { text }, valueInteger }],
  });
  expect(errors(result(2000, '2020-01-01', 1, 'abc'))).toEqual([]);
  expect(errors(result(2001, '2019-12-31', 0, 'abcd'))).toEqual([
    'value.ofType(Quantity)',
    'effective.ofType(dateTime)',
    'component[0].value.ofType(integer)',
    'code.text',
  ]);
});

test('a primitive may have extensions in place of a value, and a profile may require either', () => {
  const absent = { extension: [{ url: `${CORE}data-absent-reason`, valueCode: 'unknown' }] };
  const errors = against(
    structure('p', 'Patient', {
      birthDate: { min: 1 },
      'name.family.extension': { min: 1 },
      'name.given.value': { min: 1 },
    }),
  );
  expect(errors({ _birthDate: absent, name: [{ family: 'a', _family: absent, given: ['b'] }] })).toEqual([]);
  expect(
    errors({ birthDate: '2020', name: [{ family: 'a', given: ['b', null], _given: [null, absent] }] }),
  ).toEqual(['name[0].family.extension', 'name[0].given[1].value']);
  expect(errors({ _birthDate: { extension: [{ ...absent.extension[0], valueCode: 'no-such' }] } })).toEqual([
    'birthDate.extension[0].value.ofType(code)',
  ]);
});

test('an element that reuses the content of another is checked at any depth', () => {
  const errors = against(structure('p', 'Questionnaire', {}));
  const group = (linkId, item) => ({ linkId, type: 'group', item: [item] });
  expect(
    errors({ status: 'active', item: [group('a', group('b', { linkId: 'c', type: 'words' }))] }),
  ).toEqual(['item[0].item[0].item[0].type']);
});

test('an extension must stand in its context, and a modifier must be known and marked', () => {
  const extension = (name, expression, isModifier) =>
    structure(name, 'Extension', { '': { isModifier } }, { context: [{ type: 'element', expression }] });
  const errors = against(
    structure('p', 'Patient', {}),
    extension('nick', 'HumanName'),
    extension('void', 'Patient', true),
  );
  const using = (name) => [{ url: url(name), valueBoolean: true }];
  expect(errors({ name: [{ extension: using('nick') }], modifierExtension: using('void') })).toEqual([]);
  expect(
    errors({ extension: [...using('nick'), ...using('void')], modifierExtension: using('other') }),
  ).toEqual(['extension[0]', 'extension[1]', 'modifierExtension[0]']);
});

test('value sets follow hierarchies, imports and exclusions, and leave a licensed system unknown', () => {
  const system = {
    resourceType: 'CodeSystem',
    url: url('cs'),
    content: 'complete',
    concept: [{ code: 'a', concept: [{ code: 'a1' }, { code: 'a2' }] }, { code: 'b' }],
  };
  const set = (name, include, exclude) => ({
    resourceType: 'ValueSet',
    url: url(name),
    compose: { include, exclude },
  });
  const errors = against(
    structure('p', 'Patient', { maritalStatus: requiredFrom(url('outer')) }),
    system,
    set('inner', [{ system: system.url, filter: [{ property: 'concept', op: 'is-a', value: 'a' }] }]),
    set(
      'outer',
      [{ valueSet: [url('inner')] }, { system: SYSTEM.cpt }],
      [{ system: system.url, concept: [{ code: 'a2' }] }],
    ),
  );
  const accepts = (given, code) =>
    errors({ maritalStatus: { coding: [{ system: given, code }] } }).length === 0;
  expect([
    accepts(system.url, 'a1'),
    accepts(SYSTEM.cpt, 'any'),
    accepts(system.url, 'a2'),
    accepts(system.url, 'b'),
    accepts(SYSTEM.loinc, 'a1'),
  ]).toEqual([true, true, false, false, false]);
});

test('invariants are evaluated, and what cannot be is reported at load', () => {
  const errors = against(
    structure('p', 'Patient', {
      '': invariant('named', 'name.exists() implies gender.exists()'),
      name: invariant('odd', 'subsumedBy(%x) or shout()'),
      nickname: { min: 1 },
      gender: invariant('stranger', '%foo.exists()'),
      birthDate: invariant('unclosed', "matches('(')"),
      active: invariant('member', `memberOf('${url('unloaded')}')`),
      maritalStatus: requiredFrom(url('absent')),
      telecom: slicing('position', '$this'),
      'telecom:first': {},
      managingOrganization: { type: [{ code: 'Reference', targetProfile: [url('missing')] }] },
    }),
  );
  expect([errors({ name: [{ text: 'a' }], gender: 'other' }), errors({ name: [{ text: 'a' }] })]).toEqual([
    [],
    [''],
  ]);
  for (const cause of [
    /nickname is not an element/,
    /invariant odd is not evaluated/,
    /absent is not loaded/,
    /type position/,
    /%foo is not available/,
    /unclosed is not evaluated/,
    /unloaded is not loaded/,
    /missing is not loaded/,
  ]) {
    expect(errors.notes).toContainEqual(expect.stringMatching(cause));
  }
});

test('a chain of 10,000 references is followed to its end', () => {
  const chained = structure('chained', 'Organization', {
    active: { min: 1 },
    partOf: { type: [{ code: 'Reference', targetProfile: [url('chained')] }] },
  });
  const errors = against(
    structure('p', 'Patient', {
      managingOrganization: { type: [{ code: 'Reference', targetProfile: [chained.url] }] },
    }),
    chained,
  );
  const contained = Array.from({ length: 10_000 }, (_, n) => ({
    resourceType: 'Organization',
    id: `o${n}`,
    name: 'O',
    active: true,
    partOf: { reference: `#o${(n + 1) % 10_000}` },
  }));
  delete contained[9999].active;
  expect(errors({ contained, managingOrganization: { reference: '#o0' } })).toEqual([
    'contained[9999].active',
  ]);
});

test.each([
  ['<p>Fine &amp; <b class="x">well</b><br/><!-- note --></p>', true],
  ['<a href="#here">go</a><a name="here"/>', true],
  ['<a href="#there">go</a>', false],
  ['<script>x</script>', false],
  ['<p onclick="x()">a</p>', false],
  ['<a href=" javascript:x()">a</a>', false],
  ['<p>open', false],
  ['<b><i>crossed</b></i>', false],
  ['a&nbsp;b', false],
  [' ', false],
])('narrative %s', (html, valid) => {
  const { issues } = new Validator([]).validate({
    resourceType: 'Patient',
    text: { status: 'generated', div: `<div xmlns="http://www.w3.org/1999/xhtml">${html}</div>` },
  });
  expect(issues.map(({ path }) => path)).toEqual(valid ? [] : ['Patient.text.div']);
});

test.each([
  [{ resourceType: 'Patient', meta: { project: 'x' } }],
  [{ resourceType: 'Binary', contentType: 'text/plain', url: 'http://example.org' }],
  [{ resourceType: 'Bot' }],
])("base R4 is without Medplum's additions: %j", (resource) => {
  expect(new Validator([]).validate(resource).valid).toBe(false);
});
