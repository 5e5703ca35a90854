import { describe, expect, test } from 'vitest';
import { callHook, verdictsIn } from '../support/crd.js';
import { corpusCall } from '../support/crd-corpus.js';
import { faultPaths } from '../support/pas.js';
import { sharedPayer, strictly } from '../support/payer.js';
import { corpusIndex, hasShared } from '../support/shared.js';

/** Where a strict call's outcome is not the one for its label: 200 for what is valid or unlabelled, and 400 for what is not. */
const OUTCOMES = {
  // A required element of R4 is missing, which CRD 2.0.1 answers with 422.
  'inferno-fixtures/appointment_book_hook_request.json': 422,
  'inferno-fixtures/order_select_hook_request.json': 422,
  'inferno-fixtures/order_sign_hook_request.json': 422,
  // Their Tasks break the dispatch profile.
  'inferno-2.2/order_dispatch_hook_v220_request.json': 422,
  'ig-2.2.1/CRDServiceRequest2.json': 422,
  // Valid CDS Hooks, with orders that lack what CRD requires.
  'fhir-test-cases/cdshooks-request-order-sign-good.json': 422,
  'fhir-test-cases/cdshooks-request-order-select-good.json': 422,
  'cds-hooks-docs/order-select-imaging.json': 422,
};

describe.skipIf(!hasShared)('the corpus', () => {
  const payer = sharedPayer();

  test.each(corpusIndex('crd'))('$file', async (entry) => {
    const { call, release } = await corpusCall(entry);
    const response = await callHook(strictly(payer), call, release);
    expect(response.status, JSON.stringify(response.body.issue)).toBe(
      OUTCOMES[entry.file] ?? (entry.expect === 'invalid' ? 400 : 200),
    );
    if (response.status !== 200) expect(faultPaths(response.body)[0]).toMatch(/^(context|prefetch)\./);
    else if (call.extension?.['davinci-crd.configuration']?.['coverage-info'] !== false)
      expect(verdictsIn(response).length).toBeGreaterThan(0);
    if (entry.file.startsWith('inferno-presets'))
      expect(verdictsIn(response).join()).not.toContain('not-covered');
    const lenient = await callHook(payer, call, release);
    if (response.status === 200) expect(verdictsIn(lenient)).toEqual(verdictsIn(response));
    else expect([200, 400, 412, 422]).toContain(lenient.status);
    expect((await callHook(payer, call, '')).status).toBeLessThan(500);
  });
});
