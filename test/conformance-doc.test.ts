import { existsSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { packagePath } from '../src/platform/package-root.js';

const page = readFileSync(packagePath('docs/conformance.md'), 'utf8');
const citations = [...page.matchAll(/\]\(\.\.\/(test\/[^)]+)\): "([^"\n]+)"/g)].map(([, file, fragment]) => ({
  file,
  fragment,
}));

test('the conformance page cites many tests, and quotes a title for each', () => {
  expect(citations.length).toBeGreaterThan(150);
  expect(citations).toHaveLength(page.split('](../test/').length - 1);
});

test('each test that it cites is there', () => {
  const isThere = ({ file, fragment }) =>
    existsSync(packagePath(file)) && readFileSync(packagePath(file), 'utf8').includes(fragment);
  expect(citations.filter((citation) => !isThere(citation))).toEqual([]);
});
