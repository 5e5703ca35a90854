import { X509Certificate } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { valuesAt } from '../../src/fhir/json.js';
import { corpus, hasShared } from '../support/shared.js';
import { check, verdict } from './fixtures.js';

function content(name) {
  const body = corpus(`cdex/${name}.json`);
  return valuesAt(body, 'parameter.part.resource')[0] ?? body;
}

function ownCertificate(resource) {
  const { data } = resource.signature ?? valuesAt(resource, 'extension.valueSignature')[0];
  const { x5c } = JSON.parse(Buffer.from(atob(data).split('.')[0], 'base64url').toString());
  return { pem: new X509Certificate(Buffer.from(x5c[0], 'base64')).toString() };
}

describe.skipIf(!hasShared)("the guide's examples", () => {
  test.each([
    ['ig-worked-signed-bundle', '2022-06-18', { ids: [], names: ['HealtheData1'] }],
    ['later-attach-signed-document', '2026-01-01', { ids: ['9941339100'], names: [] }],
    ['later-signed-searchset', '2026-01-01', { ids: ['1234567893'], names: [] }],
    ['later-signed-questionnaire-response', '2026-01-01', { ids: [], names: ['Example Organization'] }],
  ])('%s verifies in %s, and not after a change', async (name, at, sender) => {
    const resource = content(name);
    const trust = { anchors: [ownCertificate(resource)], at };
    expect(await check(resource, trust)).toMatchObject({ status: 'verified', whole: true });
    expect(await verdict(resource, { ...trust, sender })).toBe('verified');
    expect(await verdict(resource, { ...trust, at: '2028-01-01' })).toMatch(/^untrusted.*expired/);
    expect(await verdict(resource, { at })).toMatch(/^untrusted.*self-signed/);
    const key = resource.resourceType === 'Bundle' ? 'type' : 'status';
    const changed = { ...resource, [key]: `X${resource[key].slice(1)}` };
    expect(await verdict(changed, trust)).toMatch(/^invalid.*does not match the content/);
  });

  test('the later attachment is signed by neither provider that it names', async () => {
    const resource = content('later-attach-signed-document');
    const sender = { ids: ['1407071236', '9941339108'], names: [] };
    expect(await verdict(resource, { anchors: [ownCertificate(resource)], sender })).toMatch(
      /^untrusted.*sender/,
    );
  });

  test.each([
    'ig-attach-signed-document',
    'ig-signed-document',
    'ig-signed-searchset',
    'ig-signed-questionnaire-response',
  ])('%s of 2.1.0 does not match its signature', async (name) => {
    const resource = content(name);
    expect(await verdict(resource, { anchors: [ownCertificate(resource)], at: '2022-06-18' })).toMatch(
      /^invalid.*does not match the content/,
    );
  });

  test.each(['ig-image-signed-document', 'ig-image-signed-questionnaire-response'])(
    '%s is electronic',
    async (name) => {
      expect(await check(content(name))).toEqual({ status: 'electronic', whole: false, signers: [] });
    },
  );
});
