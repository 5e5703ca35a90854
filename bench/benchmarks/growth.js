import { randomUUID } from 'node:crypto';
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { load } from '../support/load.js';
import { interleave, residentMb } from '../support/measure.js';
import { figure, printTable, printTarget } from '../support/report.js';
import { inProject, MAIN, withWorkbench } from '../support/server.js';

const SIZES = [1, 100, 1000];
const ROUNDS = 9;

const sample = (name) => JSON.parse(readFileSync(inProject(`seed/${name}.json`), 'utf8'));
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

function submission(change = () => undefined) {
  const bundle = sample('requests/consultation');
  bundle.identifier.value = 'FRESH';
  change(bundle, bundle.entry[0].resource);
  const text = JSON.stringify(bundle);
  return {
    path: '/fhir/Claim/$submit',
    next: () => text.replace('FRESH', randomUUID()),
    expected: 'reviewActionCode',
  };
}

const finding = (index) => ({
  resourceType: 'Observation',
  id: `o${index}`,
  status: 'final',
  code: { text: 'Finding' },
  valueInteger: index,
});

const form = (index) => ({
  resourceType: 'Questionnaire',
  url: `http://example.org/Questionnaire/f${index}`,
  version: '1',
  title: `Form ${index}`,
  status: 'active',
  subjectType: ['Patient'],
  item: times(10, (at) => ({ linkId: `q${at}`, text: `Question ${at}`, type: 'boolean' })),
});

/** Each gives what to send, and may first add to the plan folder. */
const DIMENSIONS = {
  'Items in a request': (size) =>
    submission((_bundle, claim) =>
      Object.assign(claim, { item: times(size, (index) => ({ ...claim.item[0], sequence: index + 1 })) }),
    ),
  'Entries in a request': (size) =>
    submission(({ entry }) =>
      entry.push(
        ...times(size, (index) => ({
          fullUrl: `http://provider.example.org/fhir/Observation/o${index}`,
          resource: finding(index),
        })),
      ),
    ),
  Policies(size, plan) {
    const policy = (index) =>
      `name: Policy ${index}\nservices: {cpt: ${10_000 + index}}\nauthorization: required\ncriteria:\n  - diagnosis: M00-M99\n`;
    times(size, (index) => writeFileSync(join(plan, `policies/p${index}.yaml`), policy(index)));
    return submission();
  },
  Forms(size, plan) {
    times(size, (index) => writeFileSync(join(plan, `forms/f${index}.json`), JSON.stringify(form(index))));
    const text = JSON.stringify(sample('packages/home-oxygen'));
    return { path: '/fhir/Questionnaire/$questionnaire-package', next: () => text, expected: '"Library"' };
  },
};

async function contender({ folder, newDatabase, serve }, prepare, size) {
  const [plan, database] = [join(folder, randomUUID()), await newDatabase()];
  cpSync(inProject('seed'), plan, { recursive: true });
  const sent = prepare(size, plan);
  const began = performance.now();
  const server = await serve(database, 0, [MAIN, 'serve', '--demo', '--plan', plan]);
  const time = async (count) => (await load(server.url, sent, { connections: 1, count })).times;
  return { server, time, start: performance.now() - began };
}

export default function run() {
  return withWorkbench(async (bench) => {
    const rows = [];
    for (const [name, prepare] of Object.entries(DIMENSIONS)) {
      const contenders = [];
      for (const size of SIZES) contenders.push(await contender(bench, prepare, size));
      const [base, small, large] = (await interleave(contenders, ROUNDS)).map(({ median, start, server }) => [
        median,
        start,
        residentMb(server.pid),
      ]);
      await Promise.all(contenders.map(({ server }) => server.stop()));
      rows.push({ name, base, small, large, ratios: large.map((value, index) => value / small[index]) });
    }
    printTable(
      `At ${SIZES.map(figure).join(' / ')}, with the last step's ratio, in ${ROUNDS} interleaved rounds`,
      ['Of', 'A request, ms', 'First start, ms', 'Resident memory, MB'],
      rows.map(({ name, base, small, large, ratios }) => [
        name,
        ...ratios.map(
          (ratio, index) =>
            `${[base, small, large].map((values) => figure(values[index])).join(' / ')} (${ratio.toFixed(1)}×)`,
        ),
      ]),
    );
    for (const { name, ratios } of rows)
      printTarget(`${name}: at most ten times`, Math.max(...ratios) <= 10, figure(Math.max(...ratios)));
  });
}
