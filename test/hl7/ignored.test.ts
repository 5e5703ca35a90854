import { expect, test } from 'vitest';
import { IGNORED } from './ignored.js';
import { excusesUsed } from './support/hapi.js';

test('every ignored message still occurs, in each release that it names', ({ skip }) => {
  skip(excusesUsed.size === 0, 'nothing was validated');
  const unused = IGNORED.flatMap((entry) =>
    entry.releases
      .filter((release) => !excusesUsed.get(release)?.has(entry))
      .map((release) => `${release} ${entry.path}: ${entry.text}`),
  );
  expect(unused).toEqual([]);
});
