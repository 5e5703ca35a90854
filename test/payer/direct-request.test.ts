// Requests that reach the core with no FHIR message behind them, as a fax or a finished form would.
import { randomUUID } from 'node:crypto';
import { expect, test } from 'vitest';
import { SYSTEM } from '../../src/fhir/systems.js';
import { AuditTrail } from '../../src/payer/access/audit.js';
import { DEMO_CALLER } from '../../src/payer/access/caller.js';
import { pas } from '../../src/profiles/pas/urls.js';
import { pdex } from '../../src/profiles/pdex/urls.js';
import { RELEASES } from '../../src/profiles/releases.js';
import { attach, currentCodes, settings, tasksOf } from '../support/cdex.js';
import { OTHER_NPI, signIn } from '../support/clients.js';
import { errorsIn } from '../support/conformance.js';
import { byNumber, decide, inquire, inquiry, matchesIn, soon } from '../support/lifecycle.js';
import { asPayer, ADULT as MEMBER, match, outcomeOf } from '../support/members.js';
import { ADULT, answers, CLINIC_NPI, codesOf, OXYGEN_FORM, refOf, resourcesOf } from '../support/pas.js';
import { startPayer } from '../support/payer.js';

const KNEE = { system: SYSTEM.cpt, code: '27447' };
const OXYGEN = { system: SYSTEM.hcpcs, code: 'E0424' };

const SATURATION = 'Oxygen saturation at rest on room air (%)';

const party = (name, ids) => ({ name, npis: [], principals: [], tins: [], otherIds: [], ...ids });

function fax(service, item = {}, forms = []) {
  const asked = { sequence: 1, kind: 'service', services: [[service]], diagnoses: ['M1711'], ...item };
  return {
    patient: {
      ids: [ADULT.id],
      names: [{ family: ADULT.family, given: [ADULT.given] }],
      birthDate: ADULT.birthDate,
    },
    insurer: party('Demo Health Plan', { otherIds: ['DEMO'] }),
    provider: party('Sample Clinic', { npis: [CLINIC_NPI], principals: [CLINIC_NPI] }),
    claimType: 'professional',
    urgent: false,
    items: [{ concerns: [], cancelled: false, ...asked }],
    evidence: { forms, documentation: [] },
    tags: { urls: [], identifiers: [`|${randomUUID()}`], numbers: [], senders: [], involved: [] },
    cancelsAll: false,
  };
}

const trailOf = ({ deps }) => AuditTrail.of(deps.db, 'intake', 'intake', 'C', deps.now());

const submit = (payer, request, caller = { ...DEMO_CALLER, clientId: 'intake' }) =>
  payer.deps.submit(request, { caller, trail: trailOf(payer) });

const outcomesOf = ({ items }) => items.map(({ decision }) => decision.outcome);

test('an authorization is made, pended and approved in the core alone, and PAS and PDex then have it', async () => {
  const payer = await startPayer();
  const request = fax(KNEE, { start: '2027-02-01', end: '2027-02-20', quantity: 1, placeOfService: '22' });
  const { authorization: pended } = await submit(payer, request);
  expect(outcomesOf(pended)).toEqual(['pended']);
  const { id } = pended;
  const event = {
    kind: 'decide',
    reviewer: { name: 'Test reviewer' },
    decisions: [{ sequence: 1, outcome: 'approved' }],
  };
  expect(outcomesOf(await payer.deps.decide({ id, event }, trailOf(payer)))).toEqual(['approved']);
  const [{ body }] = await payer.sql('select body from submissions');
  expect(JSON.parse(body)).not.toHaveProperty('resourceType');

  const [provider, stranger] = [await signIn(payer), await signIn(payer, { npis: [OTHER_NPI] })];
  const other = await asPayer(payer);
  const patientId = outcomeOf(await match(other, MEMBER));
  for (const release of RELEASES) {
    for (const asked of [inquiry(), inquiry({ items: byNumber(id) })]) {
      const answer = (await inquire(provider, asked, release)).body;
      expect(matchesIn(answer).map((found) => [refOf(found), codesOf(found)])).toEqual([[id, ['A1']]]);
      const bundle = answer.parameter?.[0].resource ?? answer;
      expect(errorsIn(bundle, release, pas('pas-inquiry-response-bundle'))).toEqual([]);
    }
    expect(matchesIn((await inquire(stranger, inquiry({ npi: OTHER_NPI }), release)).body)).toEqual([]);
    expect(errorsIn((await provider.get(`/v${release}/fhir/Bundle/${id}`)).body, release)).toEqual([]);
    const shared = (await other.get(`/v${release}/fhir/ExplanationOfBenefit?patient=${patientId}`)).body;
    const [told] = resourcesOf(shared, 'ExplanationOfBenefit');
    expect(told).toMatchObject({ id, preAuthRefPeriod: [{ start: '2027-02-01', end: '2027-02-20' }] });
    expect(errorsIn(told, release, pdex('pdex-priorauthorization'))).toEqual([]);
  }

  // A UM system, and the console, read it as they read any other.
  const asBundle = JSON.parse((await payer.get(`/admin/authorizations/${id}/request`)).text);
  for (const release of RELEASES) expect(errorsIn(asBundle, release, pas('pas-request-bundle'))).toEqual([]);
  expect((await provider.get(`/fhir/Claim/${id}`)).body.item).toMatchObject([
    { productOrService: { coding: [KNEE] }, quantity: { value: 1 } },
  ]);
  expect((await payer.get(`/console/cases/${id}`)).text).toContain('M17.11');
});

test('the same request again is a resend, and a caller needs leave to act for the provider', async () => {
  const payer = await startPayer();
  const request = fax(KNEE);
  const first = await submit(payer, request);
  expect((await submit(payer, request)).authorization.id).toBe(first.authorization.id);
  expect(await submit(payer, fax(KNEE), { ...DEMO_CALLER, npis: [OTHER_NPI] })).toMatchObject({
    refused: 'forbidden',
  });
  expect(await payer.count('authorizations')).toBe(1);
});

test('a malformed request is refused with the place and the cause, and nothing is stored', async () => {
  const payer = await startPayer();
  const [item] = fax(KNEE).items;
  for (const [request, text] of [
    [fax(KNEE, { start: '5/3/2019' }), 'items[0].start: expected a day as YYYY-MM-DD.'],
    [fax(KNEE, { start: '2027-02-30' }), 'items[0].start: expected a day as YYYY-MM-DD.'],
    [fax(KNEE, { start: '2027-02-02', end: '2027-02-01' }), 'items[0].end: is before the start.'],
    [
      fax(KNEE, { diagnoses: ['M16.12'] }),
      'items[0].diagnoses[0]: expected ICD-10-CM in capitals, without its dot.',
    ],
    [{ ...fax(KNEE), items: [item, item] }, 'items: two items have one sequence.'],
    [{ ...fax(KNEE), items: [] }, expect.stringMatching(/^items: /)],
    [{ ...fax(KNEE), tags: undefined }, expect.stringMatching(/^tags: /)],
  ])
    expect(await submit(payer, request)).toEqual({ refused: 'invalid', text });
  expect(await payer.count('submissions')).toBe(0);
});

test('its form decides it, whether that comes with it or is asked for by a Task and sent later', async () => {
  const payer = await startPayer();
  const given = { 'oxygen-saturation': 86, 'recent-visit': true };
  const form = {
    questionnaire: OXYGEN_FORM,
    answers: new Map(Object.entries(given).map(([id, one]) => [id, [one]])),
  };
  const { authorization: approved } = await submit(payer, fax(OXYGEN, {}, [form]));
  expect(outcomesOf(approved)).toEqual(['approved']);
  expect((await payer.get(`/console/cases/${approved.id}`)).text).toContain(SATURATION);

  const { id } = (await submit(payer, fax(OXYGEN))).authorization;
  const provider = await signIn(payer);
  const [task] = await tasksOf(provider);
  expect(task.input.map(({ valueUrl }) => valueUrl)).toContain(`${payer.url}/fhir/$submit-attachment`);
  const parameter = [{ name: 'context', valueString: `${id}-1` }];
  const forms = await provider.post('/v2.2/fhir/Questionnaire/$questionnaire-package', {
    resourceType: 'Parameters',
    parameter,
  });
  expect([forms.status, forms.text]).toEqual([200, expect.stringContaining(OXYGEN_FORM)]);
  expect((await attach(provider, id, [answers(given)])).status).toBe(200);
  expect(await currentCodes(provider, id)).toEqual(['A1']);
});

test('a FHIRPath criterion has nothing to read, and so does not pass for met', async () => {
  const policy = `name: Knee\nservices: {cpt: [27447]}\nauthorization: required\napprove: {days: 30}
criteria: [{name: No accident, fhirpath: "accident.empty()"}]`;
  const payer = await startPayer({ files: { 'policies/knee.yaml': policy } });
  const [{ decision }] = (await submit(payer, fax(KNEE))).authorization.items;
  expect(decision).toMatchObject({ outcome: 'pended', basis: { criteria: [{ result: 'unknown' }] } });
});

test('a consent that leaves out sensitive data leaves out a direct request that is or may be sensitive', async () => {
  const payer = await startPayer();
  const plain = (await submit(payer, fax(KNEE))).authorization.id;
  for (const item of [
    { diagnoses: ['M1711', 'F1020'] },
    { placeOfService: '55' },
    { kind: 'medication' },
    { concerns: ['Illegible.'] },
  ])
    await submit(payer, fax(KNEE, item));
  const other = await asPayer(payer);
  const shared = async (options) => {
    const patient = outcomeOf(await match(other, MEMBER, options));
    return (await other.get(`/fhir/ExplanationOfBenefit?patient=${patient}`)).body.entry.map(
      ({ resource }) => resource.id,
    );
  };
  expect(await shared()).toHaveLength(5);
  expect(await shared({ terms: { policy: 'regular' } })).toEqual([plain]);
});

test('it is forwarded whole to another PAS server, which decides it and hears of its cancellation', async () => {
  const vendor = await startPayer();
  const system = `review_by: vendor\nsystems: {vendor: {pas: "${vendor.url}/v{release}/fhir"}}`;
  const payer = await startPayer({ files: { 'payer.yaml': settings(system) } });
  const request = fax(KNEE, { services: [[KNEE], [OXYGEN]], concerns: ['The side is illegible.'] });
  const { id } = (await submit(payer, request)).authorization;
  await soon(() => vendor.count('authorizations')).toBe(1);
  const atVendor = async () => (await vendor.get('/admin/authorizations')).body.items[0];
  const { preAuthRef, ...theirs } = await atVendor();
  expect(theirs).toMatchObject({ status: 'pended', memberId: ADULT.id });
  const [claim] = resourcesOf(
    JSON.parse((await vendor.get(`/admin/authorizations/${preAuthRef}/request`)).text),
    'Claim',
  );
  expect(claim).toMatchObject({
    supportingInfo: [{ valueString: 'Item 1: The side is illegible.' }],
    item: [{ productOrService: { coding: [KNEE] }, detail: [{ productOrService: { coding: [OXYGEN] } }] }],
  });
  await decide(vendor, preAuthRef);
  await soon(() => currentCodes(payer, id)).toEqual(['A1']);

  const continues = { urls: [], identifiers: [], numbers: [id], stated: true };
  await submit(payer, { ...request, continues, cancelsAll: true });
  await soon(async () => (await atVendor()).status).toBe('cancelled');
});
