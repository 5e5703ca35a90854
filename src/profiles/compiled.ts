// Compiling a release's profiles holds the thread for a while, so a plan that is read again keeps what has not changed.
import { createHash } from 'node:crypto';
import type { Loaded } from '../validation/packages/loader.js';
import { Validator } from '../validation/validator.js';
import { builtInContent, type Release } from './releases.js';

const latest = new Map<Release, Readonly<{ digest: string; validator: Validator }>>();

/** The built-in rule sets of a release, with what an operator adds. */
export function compiledValidator(
  release: Release,
  { named = [], dependencies = [] }: Partial<Loaded> = {},
): Validator {
  const digest = createHash('sha256')
    .update(JSON.stringify([named, dependencies]))
    .digest('hex');
  const known = latest.get(release);
  if (known?.digest === digest) return known.validator;
  const validator = new Validator([...builtInContent(release), ...named], dependencies);
  latest.set(release, { digest, validator });
  return validator;
}
