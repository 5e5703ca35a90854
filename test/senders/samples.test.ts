import { existsSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { verdictsIn } from '../support/crd.js';
import { bundlesIn } from '../support/dtr.js';
import { seedSettings } from '../support/files.js';
import { codesOf, errorCodeOf } from '../support/pas.js';
import { sharedPayer } from '../support/payer.js';
import { SHARED } from '../support/shared.js';

const FOLDER = `${SHARED}/faults/senders`;
const hasSamples = existsSync(FOLDER);
const read = (file) => readFileSync(`${FOLDER}/${file}`, 'utf8');
const SAMPLES = hasSamples ? JSON.parse(read('index.json')) : [];

function outcomeOf(route, response) {
  const { status, body } = response;
  if (status >= 300) return status;
  if (route.includes('cds-services')) return verdictsIn(response).join();
  if (route.endsWith('$submit')) return errorCodeOf(body) ?? codesOf(body).join();
  if (route.endsWith('$questionnaire-package')) return `${bundlesIn(response).length} form`;
  return route.endsWith('$member-match') ? body.parameter[0].name : body.status;
}

const NEEDED = 'covered auth-needed';
const BESIDE_UNCODED = `${NEEDED},conditional conditional detail-code`;
const MATCH = 'MemberIdentifier';

/** By the start of a file's name: the outcome when lenient, by default and when strict. The last given holds for the rest. */
const RIGHT = [
  [/^01-.*crd/, NEEDED],
  [/^01-.*pas/, 'A1'],
  [/^01-.*match/, MATCH],
  [/^02-long-id-crd/, NEEDED, NEEDED, 400],
  [/^02-/, 'A1', 400],
  [/^03-other-order/, BESIDE_UNCODED, BESIDE_UNCODED, 422],
  [/^03-/, NEEDED, NEEDED, 422],
  [/^04-signed/, '1 form'],
  [/^04-appointment-dtr/, '0 form'],
  [/^04-/, 'covered no-auth'],
  [/^05-.*no-origin/, 'in-progress'],
  [/^05-/, 'in-progress', 'in-progress', 400],
  [/^06-match/, MATCH, 422],
  [/^06-pas/, 'A1', 400],
  [/^07-cpt/, NEEDED],
  [/^07-hcpcs/, 'A1'],
  [/^08-/, 'A1', 400],
  [/^09-/, 400],
];

describe.skipIf(!hasSamples)('what real senders send', () => {
  const payers = ['validation: { lenient: yes }', '', 'validation: { strict: yes }'].map((setting) =>
    sharedPayer({ files: { 'payer.yaml': seedSettings(setting) } }),
  );

  test.each(SAMPLES)('$file', async ({ file, post }) => {
    const [, ...right] = RIGHT.find(([pattern]) => pattern.test(file));
    const outcomes = [];
    for (const payer of payers) {
      // The sample Subscription names a port, on which nothing of ours listens.
      const body = read(file).replace(/"endpoint": *"[^"]*"/, `"endpoint": "${payer.url}/nothing"`);
      outcomes.push(outcomeOf(post, await payer.post(post, body)));
    }
    expect(outcomes).toEqual(payers.map((_, index) => right[index] ?? right.at(-1)));
  });
});
