// Compiling a release's profiles holds the thread for a while, so a plan that is read again keeps what has not changed.
import { createHash } from 'node:crypto';
import type { Loaded } from '../validation/packages/loader.js';
import { Validator } from '../validation/validator.js';
import { builtInContent, type Release } from './releases.js';

/** For each release, the validators of the last two plans by the digest of their additions, the newer last. */
const recent = new Map<Release, Map<string, Validator>>();

/** The built-in rule sets of a release, with what an operator adds. */
export function compiledValidator(
  release: Release,
  { named = [], dependencies = [] }: Partial<Loaded> = {},
): Validator {
  const digest = createHash('sha256')
    .update(JSON.stringify([named, dependencies]))
    .digest('hex');
  const known = recent.get(release);
  const validator = known?.get(digest) ?? new Validator([...builtInContent(release), ...named], dependencies);
  const others = [...(known ?? [])].filter(([other]) => other !== digest);
  recent.set(release, new Map([...others.slice(-1), [digest, validator]]));
  return validator;
}
