import { join } from 'node:path';
import { expect, test } from 'vitest';
import { packagePath } from '../../src/platform/package-root.js';
import { errorsIn } from '../support/conformance.js';
import { scratch } from '../support/files.js';
import { request } from '../support/pas.js';
import { cli } from '../support/process.js';
import { structure } from '../support/profiles.js';

const SAMPLE = packagePath('seed/requests/consultation.json');

function faulty() {
  const bundle = request();
  bundle.entry[1].resource.birthDate = '04/12/1961';
  delete bundle.entry[0].resource.item[0].category;
  const text = JSON.stringify(bundle, null, 2);
  const lineOf = (part) => text.split('\n').findIndex((line) => line.includes(part)) + 1;
  return {
    file: join(
      scratch({ 'request.json': Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le') }),
      'request.json',
    ),
    lineOf,
  };
}

test('names the file, line, path and cause of each fault', async () => {
  const { file, lineOf } = faulty();
  const { code, stdout } = await cli(['validate', SAMPLE, file]);
  expect(code).toBe(1);
  expect(stdout).toContain(`${SAMPLE}: valid in release 2.1`);
  expect(stdout).toContain(
    `${file}:${lineOf('"item"') + 1}: error: Bundle.entry[0].resource.item[0].category\n    Expected category, which is required, found none.`,
  );
  expect(stdout).toContain(
    `${file}:${lineOf('birthDate')}: error: Bundle.entry[1].resource.birthDate\n    Expected a real date as YYYY-MM-DD, YYYY-MM or YYYY, found "04/12/1961".`,
  );
});

test('--json prints a valid OperationOutcome, for a valid file too', async () => {
  for (const [file, code, severity] of [
    [faulty().file, 1, 'error'],
    [SAMPLE, 0, 'information'],
  ]) {
    const result = await cli(['validate', '--json', file]);
    const outcome = JSON.parse(result.stdout);
    expect([result.code, outcome.issue[0].severity, errorsIn(outcome, '2.1', null)]).toEqual([
      code,
      severity,
      [],
    ]);
  }
});

test('takes a profile as a file, and broken JSON as invalid', async () => {
  const folder = scratch({
    'profile.json': structure('p', 'Patient', { gender: { min: 1 } }),
    'patient.json': { resourceType: 'Patient' },
    'broken.json': '{\n\n"a" 1}',
  });
  expect((await cli(['validate', join(folder, 'patient.json')])).code).toBe(0);
  expect(
    (await cli(['validate', join(folder, 'patient.json'), '--profile', join(folder, 'profile.json')])).code,
  ).toBe(1);
  expect(await cli(['validate', join(folder, 'broken.json')])).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('broken.json:3: error'),
  });
});

test.each([
  [[]],
  [['absent.json']],
  [[SAMPLE, '--release', '3']],
  [[SAMPLE, '--profile', 'http://plan.test/none']],
])('%j is misuse', async (args) => {
  expect((await cli(['validate', ...args])).code).toBe(2);
});
