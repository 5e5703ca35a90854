import { describe, expect, test } from 'vitest';
import { Conformance } from '../../src/profiles/conformance.js';
import { PackageLoader } from '../../src/validation/packages/loader.js';
import { corpus, corpusFile, corpusIndex, hasShared } from '../support/shared.js';

/** Invalid cases that we accept. docs/validation.md explains them. */
const MISSED = {
  'sdoh-type-slice': 'a wrong display for a LOINC code, which takes a terminology server to know',
  'bundle-id-5': 'a wrong display for a CVX code, likewise',
};

describe.skipIf(!hasShared)("the HL7 validator's own test cases", () => {
  const plain = new Conformance();

  test.each(corpusIndex('validator'))(
    '$name is $expect',
    ({ name, file, profile, definitions, expect: expected }) => {
      const sources = definitions.map((definition) => corpusFile(`validator/${definition}`));
      const conformance = sources.length
        ? new Conformance({ 2.1: new PackageLoader().load(sources) })
        : plain;
      const { verdict } = conformance.examine(corpus(`validator/${file}`), ['2.1'], {
        profile: profile ? corpus(`validator/${profile}`).url : undefined,
      });
      expect(verdict.valid, JSON.stringify(verdict.issues)).toBe(expected === 'valid' || name in MISSED);
    },
  );
});
