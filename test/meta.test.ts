import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { openApiDocument } from '../src/api/meta/openapi.js';
import { OPERATIONS } from '../src/api/modules.js';
import { packagePath } from '../src/platform/package-root.js';
import { PAS_VERSION, RELEASES } from '../src/profiles/releases.js';
import { errorsIn } from './support/conformance.js';
import { request } from './support/pas.js';
import { sharedPayer, startPayer } from './support/payer.js';

const payer = sharedPayer();

test.each(RELEASES)(
  'the CapabilityStatement of %s is valid, and names the guide and its operation',
  async (release) => {
    const { body } = await payer.get(`/v${release}/fhir/metadata`);
    expect(errorsIn(body, release, null)).toEqual([]);
    expect(body.implementationGuide.join()).toContain(`davinci-pas|${PAS_VERSION[release]}`);
    expect(body.rest[0].resource.find(({ type }) => type === 'Claim').operation).toContainEqual({
      name: 'submit',
      definition: 'http://hl7.org/fhir/us/davinci-pas/OperationDefinition/Claim-submit',
    });
  },
);

test('openapi/ is what the declarations give (npm run openapi rewrites it)', () => {
  expect(JSON.parse(readFileSync(packagePath('openapi/payer-facade.json'), 'utf8'))).toEqual(
    JSON.parse(JSON.stringify(openApiDocument(OPERATIONS))),
  );
});

test('logs each request as JSON, under the id that the caller is given', async () => {
  const { headers } = await payer.submit(request());
  await expect
    .poll(() =>
      payer.logs
        .map((line) => JSON.parse(line))
        .find(({ requestId }) => requestId === headers['x-request-id']),
    )
    .toMatchObject({ operation: 'pas.submit', status: 200 });
});

test('outside demo mode, a request without a token is refused', async () => {
  const real = await startPayer({ demo: false });
  expect([
    (await real.submit(request())).status,
    (await real.get('/admin/authorizations')).status,
    (await real.get('/fhir/metadata')).status,
  ]).toEqual([401, 401, 200]);
});
