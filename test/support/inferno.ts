import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { packagePath } from '../../src/platform/package-root.js';
import { scratch } from './files.js';
import { accepted, decide, soon } from './lifecycle.js';
import { mockServer } from './mock-server.js';
import { refOf } from './pas.js';

export const INFERNO_PLAN = { planFolder: packagePath('examples/inferno/plan') };
export const WRITE_PRESETS = packagePath('examples/inferno/write-presets.js');
export const PAS_SUITES = { '2.0': 'pas-2.0.1', 2.2: 'pas-2.2.1' };

/** A suite's inputs by name, from the preset that an operator would write for this server. */
export function presetInputs(suite, payer, ...more) {
  const folder = scratch();
  execFileSync(process.execPath, [WRITE_PRESETS, folder, '--server', payer.url, ...more]);
  const { inputs } = JSON.parse(readFileSync(join(folder, `payer-facade-${suite}.json`), 'utf8'));
  return Object.fromEntries(
    inputs.map(({ name, type, value }) => [name, type === 'textarea' ? JSON.parse(value) : value]),
  );
}

/** Posts each body of an input in turn, and gives the answers. */
export async function postAll(client, url, bodies) {
  const answers = [];
  for (const body of [bodies ?? []].flat()) {
    const answer = await client.post(url, body);
    expect(answer.status, answer.text).toBeLessThan(300);
    answers.push(answer.body);
  }
  return answers;
}

/** An inquiry's answer as Bundles, whichever release it is in. */
export const bundlesOf = (answer) =>
  answer.resourceType === 'Bundle' ? [answer] : (answer.parameter ?? []).map(({ resource }) => resource);

/** Sends a PAS preset in the order that its suite does, and decides the pended request as the operator would. */
export async function runPasPreset(payer, release) {
  const inferno = await mockServer();
  const inputs = presetInputs(PAS_SUITES[release], payer, '--inferno', inferno.url);
  const post = (path, name) => postAll(payer, `${inputs.server_endpoint}/${path}`, inputs[name]);
  const answers = {};
  await post('Subscription', 'subscription_resource');
  for (const name of Object.keys(inputs).filter((each) => each.endsWith('_payload'))) {
    answers[name] = await post(name.includes('inquire') ? 'Claim/$inquire' : 'Claim/$submit', name);
    if (name !== 'pended_pa_submit_request_payload') continue;
    await decide(payer, refOf(answers[name][0]));
    await soon(() => accepted(inferno).length).toBe(1);
  }
  const of = (all, operation) =>
    Object.keys(answers).flatMap((name) => (name.includes(`_${operation}_`) ? [all[name]].flat() : []));
  return {
    inputs,
    answers,
    inferno,
    /** Every Bundle that was sent or received, by its profile. */
    bundles: {
      'pas-request-bundle': of(inputs, 'submit'),
      'pas-response-bundle': of(answers, 'submit'),
      'pas-inquiry-request-bundle': of(inputs, 'inquire'),
      'pas-inquiry-response-bundle': of(answers, 'inquire').flatMap(bundlesOf),
    },
  };
}
