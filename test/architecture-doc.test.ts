import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { packagePath } from '../src/platform/package-root.js';

const page = readFileSync(packagePath('docs/architecture.md'), 'utf8');

test('each file and folder that the architecture page names is there', () => {
  const paths = [...page.matchAll(/`((?:src|test)\/[^`]+)`/g)].map(([, path]) => path);
  expect(paths.length).toBeGreaterThan(50);
  expect(paths.filter((path) => !existsSync(packagePath(path)))).toEqual([]);
});

test('each folder of the core has its layer, on the page and in the rules of the linter', () => {
  const rules = readFileSync(packagePath('biome.json'), 'utf8');
  const folders = readdirSync(packagePath('src/payer')).filter((name) => !name.includes('.'));
  expect(folders.filter((name) => !page.includes(`\`${name}\``) || !rules.includes(name))).toEqual([]);
});
