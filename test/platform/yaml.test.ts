import { expect, test } from 'vitest';
import { z } from 'zod';
import { readYaml } from '../../src/platform/yaml.js';

const NESTED = z.lazy(() => z.object({ not: NESTED.optional() }));

test.each([
  ['nesting that exhausts the parser', `a:\n  ${'- '.repeat(20_000)}x\nb: c\n`, /nested too deeply/],
  ['an alias inside its own anchor', '&a {not: *a}', /refers to itself/],
])('%s is a problem of the file', (_, text, cause) => {
  const problems = [];
  expect(readYaml('a.yaml', Buffer.from(text), NESTED, problems)).toEqual([]);
  expect(problems).toMatchObject([{ file: 'a.yaml', cause: expect.stringMatching(cause) }]);
});
