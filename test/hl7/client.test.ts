import { describe, expect, test } from 'vitest';
import { RELEASES } from '../../src/profiles/releases.js';
import { codesOf, cpt, faultPaths, hcpcs, request } from '../support/pas.js';
import { sharedPayer } from '../support/payer.js';
import { hasShared } from '../support/shared.js';
import { hapiClient } from './support/hapi.js';

describe.skipIf(!hasShared)("HAPI's client", () => {
  const payer = sharedPayer();

  describe.each(['/fhir', ...RELEASES.map((release) => `/v${release}/fhir`)])('at %s', (base) => {
    const client = () => hapiClient(`${payer.url}${base}`);

    test('finds $submit in the CapabilityStatement', async () => {
      const { body } = await client().capabilities();
      const claim = body.rest[0].resource.find(({ type }) => type === 'Claim');
      expect(claim.operation.map(({ name }) => name)).toContain('submit');
    });

    test('submits a request, and parses the answer strictly', async () => {
      const items = [{}, { service: hcpcs('A9270') }, { service: cpt('33510') }, { service: hcpcs('E0424') }];
      const { refusal, body } = await client().operation('Claim', '$submit', request({ items }));
      expect(refusal, JSON.stringify(body)).toBeUndefined();
      expect(codesOf(body)).toEqual(['A1', 'A3', 'A4', 'A4']);
    });

    test('reads the OperationOutcome of a refusal', async () => {
      const { refusal, body } = await client().operation(
        'Claim',
        '$submit',
        request({ claim: { use: 'claim' } }),
      );
      expect([refusal, faultPaths(body)]).toEqual([
        400,
        [expect.stringMatching(/entry\[0\]\.resource\.use$/)],
      ]);
    });
  });
});
