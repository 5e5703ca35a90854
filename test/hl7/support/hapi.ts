import { expect } from 'vitest';
import { CRD } from '../../../src/profiles/crd/urls.js';
import { PCT } from '../../../src/profiles/pct/urls.js';
import { crdFilesOf, PCT_FILES, packagesOf } from '../packages.js';
import { excuseFor } from './excuses.js';
import { isError, startHarness } from './harness.js';

/** The run is too short to repay the optimizing compiler. */
const QUICK_START = ['-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC', '-Xms1g', '-Xmx3g'];

let harness: ReturnType<typeof startHarness> | undefined;

function call(command, { resource, ...fields }) {
  harness ??= startHarness(QUICK_START);
  const text = typeof resource === 'string' ? resource : JSON.stringify(resource);
  return harness.call(command, { resource: text, ...fields });
}

/**
 * PCT lets an entry meet any of several profiles, and binds each to licensed codes. Were those errors, HAPI would find
 * that no profile fits, and list the faults against them all.
 */
const setupFor = (release, profile) =>
  profile?.startsWith(PCT)
    ? { packages: PCT_FILES[release], trustUnknownCodes: true }
    : { packages: profile?.startsWith(CRD) ? crdFilesOf(release) : packagesOf(release) };

/** For each release that has been checked, the entries of the ignore list that it needed. */
export const excusesUsed = new Map();

/** HAPI's errors beyond the ignore list, against the profile and any that the resource claims. */
export async function hapiErrors(release, resource, profile) {
  const messages = await call('validate', { ...setupFor(release, profile), resource, profile });
  const used = excusesUsed.get(release) ?? new Set();
  excusesUsed.set(release, used);
  return messages.filter(isError).filter((message) => {
    const excuse = excuseFor(message, release);
    if (excuse) used.add(excuse);
    return !excuse;
  });
}

export async function expectHapiAccepts(release, resource, profile) {
  expect(await hapiErrors(release, resource, profile)).toEqual([]);
}

/** HAPI's generic client. A call gives the resource as HAPI parsed it, and the status of a refusal. */
export function hapiClient(base) {
  const ask = async (command, fields) => {
    const { refusal, resource } = await call(command, { base, ...fields });
    return { refusal: refusal ?? undefined, body: JSON.parse(resource) };
  };
  return {
    capabilities: () => ask('capabilities', {}),
    operation: (type, name, resource) => ask('operation', { type, name, resource }),
  };
}
