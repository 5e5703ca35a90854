import { describe, expect, test } from 'vitest';
import { RELEASES } from '../../src/profiles/releases.js';
import { request } from '../support/pas.js';
import { sharedPayer } from '../support/payer.js';
import { hasShared } from '../support/shared.js';
import { expectHapiAccepts } from './support/hapi.js';

describe.skipIf(!hasShared)('what every FHIR base returns', () => {
  const payer = sharedPayer();

  describe.each(RELEASES)('release %s', (release) => {
    const base = `/v${release}/fhir`;
    const submit = (body, type) => payer.post(`${base}/Claim/$submit`, body, type);

    test('the CapabilityStatement', async () => {
      const { body, text } = await payer.get(`${base}/metadata`);
      expect(body.resourceType).toBe('CapabilityStatement');
      await expectHapiAccepts(release, text);
    });

    test.each([
      ['broken JSON', 400, () => submit('{,')],
      ['faults against the profile', 400, () => submit(request({ claim: { use: 'claim', created: 'x' } }))],
      ['more faults than are listed', 400, () => submit(request({ items: Array(150).fill({ net: 1 }) }))],
      ['an unknown path', 404, () => payer.get(`${base}/Nothing`)],
      ['a wrong method', 405, () => payer.get(`${base}/Claim/$submit`)],
      ['a wrong media type', 415, () => submit(request(), 'text/plain')],
    ])('the OperationOutcome for %s', async (_what, expected, send) => {
      const { status, body, text } = await send();
      expect([status, body.resourceType]).toEqual([expected, 'OperationOutcome']);
      await expectHapiAccepts(release, text);
    });
  });
});
