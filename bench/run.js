// Runs the named benchmarks, or all of them. Each is a file in benchmarks/ whose default export prints a report.
import { readdirSync } from 'node:fs';
import { describeMachine } from './support/report.js';

const FOLDER = new URL('benchmarks/', import.meta.url);

const known = readdirSync(FOLDER).flatMap((file) => /^(.+)\.js$/.exec(file)?.[1] ?? []);
const named = process.argv.slice(2);
const unknown = named.filter((name) => !known.includes(name));

if (unknown.length) {
  console.error(`No benchmark is named ${unknown.join(', ')}. Choose from: ${known.join(', ')}.`);
  process.exit(2);
}

console.log(describeMachine());
for (const name of named.length ? named : known) {
  console.log(`\n# ${name}`);
  const { default: run } = await import(new URL(`${name}.js`, FOLDER));
  await run();
}
