import { describe, expect, test } from 'vitest';
import { HOOKS } from '../../src/api/crd/hooks.js';
import { RELEASES } from '../../src/profiles/releases.js';
import { bearing, register, signIn } from '../support/clients.js';
import {
  appointment,
  callHook,
  encounter,
  hookCall,
  hookJwt,
  informationIn,
  OXYGEN,
  service,
  sign,
} from '../support/crd.js';
import { cpt, hcpcs, request } from '../support/pas.js';
import { sharedPayer } from '../support/payer.js';

const payer = sharedPayer({ demo: false });
const emptiesIn = (value) =>
  JSON.stringify({ ...value, cards: value.cards?.length ? value.cards : undefined }).match(
    /:(null|""|\[\]|\{\})/g,
  );
const subjectOf = (hook) =>
  hook === 'appointment-book'
    ? appointment({ serviceType: [OXYGEN] })
    : hook.startsWith('encounter')
      ? encounter()
      : service();

/** One JWT serves every call to a service, as in the suite for 2.0.1. */
async function ehrFor(release, hook) {
  const client = await register(payer, { reusesJwts: true });
  return bearing(
    payer,
    await hookJwt(client, client.clientId, `${payer.url}/v${release}/cds-services/${hook}`),
  );
}

describe.each(RELEASES)('release %s', (release) => {
  test('discovery lists the six hooks, with their version and options [dev-1, dev-4, dev-8]', async () => {
    const { body } = await payer.get(`/v${release}/cds-services`);
    expect([body.services.map(({ hook, id }) => [hook, id]), emptiesIn(body)]).toEqual([
      HOOKS.map((hook) => [hook, hook]),
      null,
    ]);
    for (const { description, extension } of body.services) {
      const options = extension['davinci-crd.configuration-options'];
      expect([typeof description, extension['davinci-crd.version'], options[0].code]).toEqual([
        'string',
        [release],
        'coverage-info',
      ]);
      for (const field of ['code', 'name', 'description'])
        expect(new Set(options.map((option) => option[field])).size).toBe(options.length);
      for (const option of options)
        expect(typeof option.default).toBe(option.type === 'integer' ? 'number' : 'boolean');
    }
  });

  test.each(HOOKS)(
    '%s gives a coverage action, obeys coverage-info, and ignores what it does not know',
    async (hook) => {
      const ehr = await ehrFor(release, hook);
      const call = (more) => callHook(ehr, hookCall(hook, [subjectOf(hook)], { release, ...more }), release);
      const configured = (options) => ({ extension: { 'davinci-crd.configuration': options } });
      for (const more of [
        {},
        configured({ unknown: true, 'max-cards': 'many' }),
        { context: { unknown: 1 } },
        { unknown: {} },
      ]) {
        const { body, headers } = await call(more);
        expect([headers['content-type'], emptiesIn(body), Array.isArray(body.cards)]).toEqual([
          'application/json; charset=utf-8',
          null,
          true,
        ]);
        expect(body.systemActions).toMatchObject([
          { type: 'update', description: expect.any(String), resource: subjectOf(hook) },
        ]);
      }
      expect((await call(configured({ 'coverage-info': false, guideline: false }))).body).toEqual({
        cards: [],
      });
      expect((await call(configured({ 'max-cards': 1 }))).body.cards.length).toBeLessThanOrEqual(1);
      expect((await callHook(payer, hookCall(hook, [subjectOf(hook)]), release)).status).toBe(401);
    },
  );

  test('there is an instructions card and an external reference', async () => {
    const { cards } = (await sign(await ehrFor(release, 'order-sign'), [service()], { release })).body;
    const source = {
      label: 'Demo Health Plan',
      topic: {
        code: 'guideline',
        system: expect.stringMatching(release === '2.2' ? /cdshooks-card-type$/ : /temp$/),
      },
    };
    expect(cards).toMatchObject([
      { source, indicator: 'info', uuid: expect.any(String) },
      { source, links: [{ type: 'absolute', url: expect.stringMatching(/^https:/) }] },
    ]);
    expect(cards[0].links).toBeUndefined();
  });
});

test('the responses together show every must-support part of release 2.2', async () => {
  const ehr = await ehrFor('2.2', 'order-sign');
  await (await signIn(payer)).submit(request({ items: [{ service: hcpcs('G0154') }] }));
  const wanted = [OXYGEN, cpt('97110'), cpt('97110'), cpt('00100'), hcpcs('G0154')].map((code, index) =>
    service(code, { id: `o${index}` }),
  );
  const shown = new Set(informationIn(await sign(ehr, wanted, { release: '2.2' })).flatMap(Object.keys));
  expect([...shown].sort()).toEqual(
    'billingCode contact coverage coverage-assertion-id covered date dependency detail doc-needed doc-purpose expiry-date info-needed pa-needed questionnaire reason satisfied-pa-id'.split(
      ' ',
    ),
  );
});
