import { describe, expect, test } from 'vitest';
import { SYSTEM } from '../../src/fhir/systems.js';
import { decide, eventNumbers, PENDS, pend, soon, subscribe, subscription } from '../support/lifecycle.js';
import { mockServer } from '../support/mock-server.js';
import { CLINIC_NPI, refOf, request } from '../support/pas.js';
import { sharedPayer } from '../support/payer.js';

const payer = sharedPayer();

async function refusalOf(filter, release) {
  const { status, body } = await payer.post(
    `/v${release}/fhir/Subscription`,
    subscription((await mockServer()).url, { filter }),
  );
  return [status, body.issue?.[0].expression, body.issue?.[0].diagnostics];
}
const refused = (cause) => [400, ['Subscription.criteria'], expect.stringMatching(cause)];

describe.each(['2.0', '2.2'])('in release %s, a filter that can never match is refused', (release) => {
  test.each([
    ['orgIdentifier=Organization/clinic', /"Organization\/clinic" is a reference/],
    ['org-identifier=https://ehr.example.org/fhir/Organization/1', /is a reference/],
    ['org-identifier=Organization%2Fclinic,Practitioner/1', /is a reference/],
    [`org-identifier=${SYSTEM.npi}|`, /has no value/],
    [`org-identifier=${SYSTEM.npi}`, /system without a value/],
    [`org-identifier=${SYSTEM.npi}|123456789`, /ten digits/],
    ['org-identifier={npi}', /placeholder/],
    [`org-identifier=1234567893;${CLINIC_NPI}`, /without commas/],
    ['org-identifier=,', /has no value/],
    [`org-identifier=${CLINIC_NPI}&status=active`, /second parameter/],
    ['patient.identifier=DEMO1001', /does not name the provider/],
    [`org-identifier=${'a,'.repeat(1000)}a`, /at most 1000/],
  ])('case %#', async (filter, cause) => {
    expect(await refusalOf(filter, release)).toEqual(refused(cause));
  });

  test("an authorization's number", async () => {
    const { reference } = await pend(payer);
    expect(await refusalOf(`identifier=${reference}`, release)).toEqual(
      refused(/number of an authorization/),
    );
  });
});

test('every spelling of an identifier that the provider has is notified', async () => {
  const others = ['north/7', 'A&B', '50%25', 'Organization/7', 'PACIFICCLINIC001'];
  const filters = [
    `org-identifier=${encodeURIComponent(`${SYSTEM.npi}|${CLINIC_NPI}`)}`,
    `org-identifier=Organization/clinic,${CLINIC_NPI},`,
    `org-identifier=${CLINIC_NPI},${Array.from({ length: 300 }, (_, index) => `other-${index}`)}`,
    `provider.identifier=${CLINIC_NPI}`,
    'org-identifier=12-3456789',
    'org-identifier=north/7',
    'org-identifier=A&B',
    'org-identifier=50%25',
    'org-identifier=http://provider.example.org/site|Organization/7',
    'org-identifier=PACIFICCLINIC001',
  ];
  const receivers = [];
  for (const filter of filters) {
    receivers.push(await mockServer());
    await subscribe(payer, subscription(receivers.at(-1).url, { filter }));
  }
  const bundle = request({ items: [PENDS] });
  bundle.entry
    .find(({ resource }) => resource.id === 'clinic')
    .resource.identifier.push(
      { system: SYSTEM.einOid, value: '12-3456789' },
      ...others.map((value) => ({ system: 'http://provider.example.org/site', value })),
    );
  await decide(payer, refOf((await payer.submit(bundle)).body));
  await soon(() => receivers.map(eventNumbers)).toEqual(filters.map(() => [1]));
});
