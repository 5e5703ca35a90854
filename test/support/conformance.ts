import { Conformance } from '../../src/profiles/conformance.js';
import { waiveErrata } from '../../src/profiles/errata.js';
import { pas } from '../../src/profiles/pas/urls.js';

export const conformance = new Conformance();

/** The errors in something that we send, against a profile and those that its resources claim. */
export function errorsIn(resource, release, profile = pas('pas-response-bundle')) {
  const options = {
    profiles: profile ? [profile] : [],
    claimedProfiles: true,
    asReceiver: true,
    waive: waiveErrata,
  };
  const { issues } = conformance.validator(release).validate(resource, options);
  return issues
    .filter(({ severity }) => severity === 'error')
    .map(({ path, message }) => `${path}: ${message}`);
}
