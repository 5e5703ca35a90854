import { join } from 'node:path';
import { create } from 'tar';
import { expect, test } from 'vitest';
import { scratch } from '../support/files.js';
import { cli } from '../support/process.js';
import { structure, url } from '../support/profiles.js';

const manifest = (name, version, dependencies) => ({ name, version, dependencies });
const base = (version, element) => structure('base', 'Patient', { [element]: { min: 1 } }, { version });
const derived = structure(
  'derived',
  'Patient',
  { active: { min: 1 } },
  { version: '1.0.0', baseDefinition: url('base') },
);

function machine() {
  const folder = scratch({
    'patient.json': { resourceType: 'Patient' },
    'cache/plan.base#1.0.0/package/package.json': manifest('plan.base', '1.0.0'),
    'cache/plan.base#1.0.0/package/base.json': base('1.0.0', 'gender'),
    'cache/plan.base#2.0.0/package/package.json': manifest('plan.base', '2.0.0'),
    'cache/plan.base#2.0.0/package/base.json': base('2.0.0', 'birthDate'),
    'guide/package/package.json': manifest('plan.guide', '1.0.0', {
      'hl7.fhir.r4.core': '4.0.1',
      'plan.base': '1.0.x',
      'plan.absent': '3.0.0',
    }),
    'guide/package/derived.json': derived,
    'guide/package/._derived.json': 'not JSON',
    'broken.tgz': 'not an archive',
    'broken.json': '{\n"resourceType": "StructureDefinition",,}',
  });
  create({ file: join(folder, 'guide.tgz'), cwd: join(folder, 'guide'), gzip: true, sync: true }, [
    'package',
  ]);
  const validate = (profile, ...sources) =>
    cli(
      [
        'validate',
        join(folder, 'patient.json'),
        '--profile',
        profile,
        ...sources.flatMap((source) => ['--ig', source.includes('#') ? source : join(folder, source)]),
      ],
      { FHIR_PACKAGE_CACHE: join(folder, 'cache') },
    );
  return validate;
}

const missing = ({ stdout }) => [...stdout.matchAll(/error: Patient\.(\w+)/g)].map(([, name]) => name).sort();

test.each(['guide.tgz', 'guide', 'guide/package'])(
  '%s loads with the version of a dependency that it names, and reports one that is absent',
  async (source) => {
    const result = await machine()(derived.url, source, 'plan.base#2.0.0');
    expect(missing(result)).toEqual(['active', 'gender']);
    expect(result.stderr).toContain('not found: plan.absent#3.0.0');
  },
);

test('a versioned canonical picks its version, and a bare one the package named last', async () => {
  const validate = machine();
  const both = ['plan.base#1.0.0', 'plan.base#2.0.0'];
  expect([
    missing(await validate(`${url('base')}|1.0.0`, ...both)),
    missing(await validate(url('base'), ...both)),
  ]).toEqual([['gender'], ['birthDate']]);
});

test.each([
  ['broken.tgz', /broken\.tgz: not a (readable )?FHIR package/],
  ['broken.json', /broken\.json:2: not valid JSON/],
  ['nothing', /nothing does not exist/],
  ['plan.base#9.0.0', /not in the package cache/],
])('%s is misuse, with its cause', async (source, cause) => {
  expect(await machine()(derived.url, source)).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(cause),
  });
});
