import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { importMembers } from '../../src/payer/enrollment/import.js';
import { readBenefits } from '../../src/payer/estimates/benefits.js';
import { PolicyBook } from '../../src/payer/policies/policy-book.js';
import { readCodeList } from '../../src/payer/policies/read-code-list.js';
import { CASES_FILE, readPolicies } from '../../src/payer/policies/read-policy.js';
import { readPlan } from '../../src/plan-folder/read-plan.js';
import { importSheet, SHEETS } from '../../src/plan-folder/sheets.js';
import { FileProblems } from '../../src/platform/errors.js';
import { packagePath } from '../../src/platform/package-root.js';
import { hd, ins, x834 } from '../support/enrollment.js';
import { scratch, write } from '../support/files.js';
import { sharedPayer } from '../support/payer.js';
import { workbook } from '../support/workbook.js';
import { seedText, TABLES } from './bodies.js';
import { chooser, mutateBytes, SEED, scaled, shown } from './mutator.js';

const HANG_MS = 5000;
const CONTEXT = { plans: ['demo-ppo'], systems: [] };
const POLICIES = readdirSync(packagePath('seed/policies')).filter((name) => !CASES_FILE.test(name));

const PUBLISHED = [
  ['A title', '', '', '', ''],
  ['Code(s)', 'Modifier', 'PA Required', 'Retire Date', 'Notes'],
  ['Imaging', '', '', '', ''],
  ['72141 72146-48*', '26', 'Yes', '1/2/30', 'A note'],
  ['*72141 removed effective 1/1/2030', '', '', '', ''],
];

const ENROLLMENT = x834([
  ins(
    '021',
    { memberId: 'X1' },
    'N3*1 Elm St',
    'N4*Akron*OH*44301',
    'LUI*LE*SPA',
    hd('021', 'demo-ppo', '2024-01-01'),
  ),
  ins(
    '001',
    { memberId: 'X2', subscriberId: 'X1' },
    'NM1*70*1*Wrong*Name',
    hd('026', 'demo-ppo', '2024-02-01', '2025-01-31'),
  ),
  ins('024', { memberId: 'X1', to: '2025-06-30', died: '2025-06-30' }),
]);

const payer = sharedPayer();

/** For a reader that lists its problems, where the others throw them. */
const listing = (read) => async (file, folder) => {
  const problems = [];
  await read(file, folder, problems);
  if (problems.length > 0) throw new FileProblems(problems);
};

const policy = listing(async (file, _folder, problems) => {
  const policies = /\.(csv|xlsx)$/.test(file)
    ? await readCodeList(file, 'list', CONTEXT, problems, [])
    : readPolicies(file, 'policy', readFileSync(file), CONTEXT, problems);
  return new PolicyBook(policies);
});

function table(name) {
  const options = { onRejected: () => undefined };
  return (file) => {
    const { bulkPool, plan } = payer.deps;
    return name === 'members'
      ? importMembers(bulkPool, [file], { ...options, plans: CONTEXT.plans })
      : importSheet(bulkPool, file, SHEETS[name].sheet, plan.settings, options);
  };
}

const seeded = (name, rounds, read) => [name, seedText(name), rounds, read];
const READERS = [
  ...Object.entries(TABLES).map(([name, text]) => [`${name}.csv`, text, 15, table(name)]),
  ['members.834', ENROLLMENT, 200, table('members')],
  [
    'members.xlsx',
    workbook({ Members: TABLES.members.split('\n').map((row) => row.split(',')) }),
    100,
    table('members'),
  ],
  ...POLICIES.map((name) => seeded(`policies/${name}`, 30, policy)),
  ['policies/published.csv', PUBLISHED.map((row) => row.join()).join('\n'), 150, policy],
  ['policies/published.xlsx', workbook({ Medicaid: PUBLISHED }), 150, policy],
  seeded(
    'benefits/demo-ppo.yaml',
    80,
    listing((_file, folder, problems) => readBenefits(folder, CONTEXT, problems)),
  ),
  seeded('payer.yaml', 60, (_file, folder) => readPlan(folder)),
];

test.for(READERS)(
  'a mutated %s gives a result or a file error',
  { timeout: 60_000 + scaled(30_000) },
  async ([name, text, rounds, read]) => {
    const folder = scratch({ [name]: text });
    const attempt = () => read(join(folder, name), folder);
    await attempt();
    const failures = [];
    for (let round = 0; round < scaled(rounds); round++) {
      const { input, changes } = mutateBytes(text, chooser(name, round));
      write(folder, { [name]: input });
      // A timer cannot end a reader that never yields, so the time is also taken.
      const began = performance.now();
      let timer = null;
      const thrown = await Promise.race([
        attempt().then(
          () => undefined,
          (error) => (error instanceof FileProblems ? undefined : (error.stack ?? error)),
        ),
        new Promise((resolve) => {
          timer = setTimeout(resolve, HANG_MS, 'it did not end');
        }),
      ]);
      clearTimeout(timer);
      const fault = thrown ?? (performance.now() - began > HANG_MS && `it took over ${HANG_MS} ms`);
      if (fault)
        failures.push(
          `FAULTS_SEED=${SEED}, round ${round}\nchanges: ${changes.join('; ')}\n${fault}\ninput: ${shown(input)}`,
        );
    }
    expect(failures.length, `\n${failures.join('\n\n')}\n`).toBe(0);
  },
);
