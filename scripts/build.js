// Compiles the source into dist, and generates the base R4 definitions beside it.
import { execFileSync } from 'node:child_process';
import { chmodSync, existsSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const inProject = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));

execFileSync(process.execPath, [inProject('node_modules/typescript/bin/tsc'), '-p', inProject('.')], {
  stdio: 'inherit',
});
const { generateBaseR4 } = await import('./base-r4.js');
writeFileSync(inProject('dist/r4.json'), JSON.stringify(generateBaseR4()));
if (existsSync(inProject('dist/cli/main.js'))) chmodSync(inProject('dist/cli/main.js'), 0o755);
writeFileSync(inProject('dist/.built'), '');
