// Writes a preset for each of Inferno's suites, with request bodies for the plan in ./plan. See docs/inferno.md.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { crdInputs } from './bodies/crd.js';
import { dtrInputs } from './bodies/dtr.js';
import { pasInputs } from './bodies/pas.js';

const USAGE = 'Usage: node write-presets.js FOLDER [--server URL] [--inferno URL]';

function misuse(cause) {
  console.error(`${cause}\n${USAGE}`);
  process.exit(2);
}

function readArguments() {
  const options = {
    server: { type: 'string', default: 'http://127.0.0.1:8080' },
    inferno: { type: 'string', default: 'http://localhost:4567' },
  };
  try {
    return parseArgs({ options, allowPositionals: true });
  } catch (error) {
    return misuse(error.message);
  }
}

const { values, positionals } = readArguments();
if (positionals.length !== 1) misuse('Expected one folder to write to.');
const [folder] = positionals;
const urls = Object.fromEntries(
  Object.entries(values).map(([name, url]) => [
    name,
    /^https?:\/\/./.test(url)
      ? url.replace(/\/+$/, '')
      : misuse(`Expected an http or https URL after --${name}.`),
  ]),
);

const SUITES = [
  ['pas-2.0.1', 'davinci_pas_server_suite_v201', pasInputs('2.0', urls)],
  ['pas-2.2.1', 'davinci_pas_server_suite_v221', pasInputs('2.2', urls)],
  ['crd-2.0.1', 'crd_server', crdInputs(urls)],
  ['dtr-2.0.1', 'dtr_payer_server', dtrInputs(urls)],
];

mkdirSync(folder, { recursive: true });
for (const [name, suite, inputs] of SUITES) {
  const preset = {
    title: 'payer-facade',
    id: `payer-facade-${name.replaceAll('.', '')}`,
    test_suite_id: suite,
    inputs: Object.entries(inputs).map(([input, value]) =>
      typeof value === 'string'
        ? { name: input, type: 'text', value }
        : { name: input, type: 'textarea', value: JSON.stringify(value, null, 2) },
    ),
  };
  const file = join(folder, `payer-facade-${name}.json`);
  writeFileSync(file, `${JSON.stringify(preset, null, 2)}\n`);
  console.log(file);
}
