// Each validator gives `errorsIn`, the texts of its errors, and `timer`, which times it on a valid bundle.
import assert from 'node:assert/strict';
import { indexStructureDefinitionBundle, OperationOutcomeError, validateResource } from '@medplum/core';
import { readJson } from '@medplum/definitions';
import { Conformance } from '../../../dist/profiles/conformance.js';
import { PAS_REQUEST } from '../../../dist/profiles/pas/messages.js';
import { packagesOf } from '../../../test/hl7/packages.js';
import { isError } from '../../../test/hl7/support/harness.js';
import { timed } from '../../support/measure.js';

const RELEASE = '2.1';

/** The JVM's optimizing compiler needs far longer than V8's. */
const JVM_WARM_UP_MS = 45_000;

const conformance = new Conformance();
const check = (bundle) => conformance.check(bundle, PAS_REQUEST, RELEASE);

export const ours = {
  name: 'Ours, all PAS profiles',
  errorsIn: (bundle) =>
    check(bundle)
      .issues.filter(isError)
      .map(({ path, message }) => `${path}: ${message}`),
  timer: (bundle) => timed(() => assert(check(bundle).valid)),
};

/** HAPI cannot validate without parsing, so this is what it is compared with. */
export const oursFromText = {
  ...ours,
  name: 'Ours, with JSON.parse',
  timer(bundle) {
    const text = JSON.stringify(bundle);
    return timed(() => assert(check(JSON.parse(text)).valid));
  },
};

export function medplum() {
  for (const part of ['types', 'resources']) {
    indexStructureDefinitionBundle(readJson(`fhir/r4/profiles-${part}.json`));
  }
  return {
    name: 'Medplum, base R4 only',
    errorsIn(bundle) {
      try {
        validateResource(bundle);
        return [];
      } catch (error) {
        if (!(error instanceof OperationOutcomeError)) throw error;
        return error.outcome.issue
          .filter(isError)
          .map(({ expression, details }) => `${expression}: ${details.text}`);
      }
    },
    // It throws for an invalid resource.
    timer: (bundle) => timed(() => validateResource(bundle)),
  };
}

export function hapi(harness) {
  const call = (command, bundle, more) =>
    harness.call(command, {
      packages: packagesOf(RELEASE),
      profile: PAS_REQUEST.profile(RELEASE),
      resource: JSON.stringify(bundle),
      // As ours does. Otherwise it refuses the X12 codes, and is timed on explaining why.
      trustUnknownCodes: true,
      ...more,
    });
  const errorsAmong = (messages) => messages.filter(isError).map(({ path, text }) => `${path}: ${text}`);
  return {
    name: 'HAPI, all PAS profiles, from text',
    warmUpMs: JVM_WARM_UP_MS,
    errorsIn: async (bundle) => errorsAmong(await call('validate', bundle)),
    timer: (bundle) => async (runs) => {
      const { milliseconds, messages } = await call('time', bundle, { runs });
      assert.deepEqual(errorsAmong(messages), []);
      return milliseconds;
    },
  };
}

/** A validator ready to time, once it has shown that it passes the bundle and reads it to the last entry. */
export async function contender({ name, warmUpMs, errorsIn, timer }, bundle) {
  assert.deepEqual({ name, errors: await errorsIn(bundle) }, { name, errors: [] });
  const damaged = structuredClone(bundle);
  damaged.entry.at(-1).resource.meta = { lastUpdated: 'never' };
  assert.match(String(await errorsIn(damaged)), /lastUpdated/, `${name} misses a fault in the last entry`);
  return { name, warmUpMs, time: timer(bundle) };
}
