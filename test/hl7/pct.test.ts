import { describe, test } from 'vitest';
import { pct } from '../../src/profiles/pct/urls.js';
import { RELEASES } from '../../src/profiles/releases.js';
import { OTHER_NPI } from '../support/clients.js';
import { sharedPayer } from '../support/payer.js';
import { estimateOf, gfe, polled, submitGfe } from '../support/pct.js';
import { expectHapiAccepts } from './support/hapi.js';

const payer = sharedPayer();

describe.each(RELEASES)('release %s', (release) => {
  test('an estimate from two providers, with an excluded line', async () => {
    const body = gfe(
      [
        { type: 'institutional', items: [{}, { code: 'A9270' }] },
        { npi: OTHER_NPI, items: [{ code: '70551' }] },
      ],
      { release },
    );
    const [{ resource: packet }, index] = (await polled(payer, await submitGfe(payer, body, release))).entry;
    await expectHapiAccepts(release, packet, pct(index ? 'aeob-packet' : 'aeob-bundle'));
    if (index) await expectHapiAccepts(release, index.resource, pct('aeob-documentreference'));
  });

  test('a refusal, and an estimate that cannot be made', async () => {
    await expectHapiAccepts(
      release,
      (await submitGfe(payer, { resourceType: 'Bundle' }, release)).body,
      pct('gfe-validation-error'),
    );
    await expectHapiAccepts(
      release,
      await estimateOf(payer, [{ items: [{ code: '11111' }] }], { release }),
      pct('aeob-adjudication-error'),
    );
  });
});
