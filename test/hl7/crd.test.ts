import { describe, expect, test } from 'vitest';
import { SYSTEM } from '../../src/fhir/systems.js';
import { hookProfile } from '../../src/profiles/crd-messages.js';
import { RELEASES } from '../../src/profiles/releases.js';
import {
  callHook,
  coverage,
  device,
  diet,
  drug,
  encounter,
  hookCall,
  patient,
  service,
  sign,
} from '../support/crd.js';
import { concept, cpt, hcpcs, LAPSED, request } from '../support/pas.js';
import { sharedPayer } from '../support/payer.js';
import { expectHapiAccepts } from './support/hapi.js';

const payer = sharedPayer();

describe.each(RELEASES)('release %s', (release) => {
  const accepts = (resource) => expectHapiAccepts(release, resource, hookProfile(release, resource));

  test('the resources that a call brings', async () => {
    for (const resource of [patient(), coverage(), service()]) await accepts(resource);
  });

  test('the orders that go back, with every kind of answer', async () => {
    await payer.submit(request({ items: [{ service: hcpcs('G0154') }] }));
    const services = [
      hcpcs('G0154'),
      cpt('97110'),
      cpt('97110'),
      cpt('99213'),
      concept(SYSTEM.snomed, '726551006'),
    ].map((code, index) => service(code, { id: `o${index}` }));
    const responses = [
      await sign(payer, [...services, device(), drug(), diet(hcpcs('A9270'))], { release }),
      await sign(payer, [service()], { release, member: LAPSED }),
      await sign(payer, [service()], { release, prefetch: { patient: undefined } }),
      await callHook(payer, hookCall('encounter-start', [encounter()]), release),
    ];
    const resources = responses.flatMap(({ body }) => body.systemActions.map(({ resource }) => resource));
    expect(resources).toHaveLength(11);
    for (const resource of resources) await accepts(resource);
  });
});
