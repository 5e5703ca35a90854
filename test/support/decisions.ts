import { afterAll } from 'vitest';
import { addDays } from '../../src/fhir/dates.js';
import { hl7, SYSTEM, x12 } from '../../src/fhir/systems.js';
import { pasExtension } from '../../src/profiles/pas/urls.js';
import { scratch } from './files.js';
import { CLINIC_NPI, concept, cpt, decisions, extensionIn, refOf, request, resourceOf } from './pas.js';
import { sharedPayer, startPayer } from './payer.js';

export const TODAY = '2027-03-10';
export const day = (offset) => addDays(TODAY, offset);

/** A clock that starts at noon of `TODAY` in the plan's zone, and runs. */
export function clockAt(start = `${TODAY}T18:00:00Z`) {
  const clock = { offsetMs: Date.parse(start) - Date.now() };
  return { clock, now: () => new Date(Date.now() + clock.offsetMs) };
}

export const PLANS = `name: Lakeside Health
payer_id: DEMO
time_zone: America/Chicago
plans:
  ma: {name: Lakeside Advantage, line_of_business: medicare-advantage}
  mcd: {name: Lakeside Medicaid, line_of_business: medicaid}
  chip: {name: Lakeside Kids, line_of_business: chip}
  qhp: {name: Lakeside Silver, line_of_business: qhp}
  ppo: {name: Lakeside Group, line_of_business: commercial, plan_year_starts: 07-01}
`;

export const ROSTER_HEADER = 'member_id,first_name,last_name,birth_date,plan,coverage_start,coverage_end';

export const importCsv = (client, name, lines, query = '') =>
  client.post(`/admin/${name}/import${query}`, lines.join('\n'), 'text/csv');

let members = 0;

/** A new member on the roster. A coverage is `plan`, or `plan,start,end`. */
export async function enroll(payer, coverages = 'ma', birthDate = '1956-04-12') {
  const id = `T${++members}X`;
  const rows = [coverages]
    .flat()
    .map((each) => `${id},Test,Member,${birthDate},${each.includes(',') ? each : `${each},2020-01-01,`}`);
  const { body } = await importCsv(payer, 'members', [ROSTER_HEADER, ...rows]);
  if (body.created !== 1) throw new Error(JSON.stringify(body));
  return { id, subscriberId: id, given: 'Test', family: 'Member', birthDate, gender: 'female' };
}

export const policy = (code, more = 'approve: {days: 30}') =>
  `name: Policy ${code}\nservices: {cpt: ${code}}\nauthorization: required\n${more}`;

export const planFiles = (policies, settings = PLANS) => ({
  'payer.yaml': settings,
  'policies/all.yaml': policies.join('\n---\n'),
});

/** A server for a plan that shares nothing with the demo's. Its `clock` can be moved. */
export async function startPlan(policies, { settings, ...options } = {}) {
  const { clock, now } = clockAt();
  return {
    ...(await startPayer({ planFolder: scratch(planFiles(policies, settings)), now, ...options })),
    clock,
  };
}

export function sharedPlan(policies, settings, share = sharedPayer) {
  const cleanUps = [];
  afterAll(() => cleanUps.map((step) => step()));
  return share({
    planFolder: scratch(planFiles(policies, settings), (step) => cleanUps.push(step)),
    now: clockAt().now,
  });
}

/** A Claim's item. `from` and `to` are days after `TODAY`, or dates. */
export function line(code, { from = 0, to, quantity, unit, ...more } = {}) {
  const [start, end] = [from, to].map((each) => (typeof each === 'number' ? day(each) : each));
  return {
    service: typeof code === 'object' ? code : cpt(String(code)),
    ...(end ? { servicedPeriod: { start, end } } : { servicedDate: start }),
    quantity: quantity && { value: quantity, unit },
    ...more,
  };
}

export const planClass = (value) => [{ type: concept(hl7('coverage-class'), 'plan'), value }];

/** Sets what `request` has no option for: the plan that the Coverage names, and the items' X12 certification type. */
export function stating(bundle, { plan, certification } = {}) {
  if (plan) resourceOf(bundle, 'Coverage').class = planClass(plan);
  for (const item of certification ? bundle.entry[0].resource.item : [])
    extensionIn(item, 'certificationType').valueCodeableConcept = concept(x12(1322), certification);
  return bundle;
}

export const citing = (number) => [
  { url: pasExtension('administrationReferenceNumber'), valueString: number },
];

export const URGENT = { claim: { priority: concept(hl7('processpriority'), 'stat') } };

export const practitioner = (npi, id = 'doctor') => ({
  resourceType: 'Practitioner',
  id,
  identifier: [{ system: SYSTEM.npi, value: npi }],
  name: [{ family: 'Doctor', given: ['Test'] }],
});

/** Sends a Bundle, and gives what the provider is told of the first item beside the whole answer. */
export async function send(client, bundle) {
  const { status, body } = await client.post('/fhir/Claim/$submit', bundle);
  if (status !== 200) throw new Error(JSON.stringify(body));
  const all = decisions(body);
  const detail = extensionIn(resourceOf(body, 'ClaimResponse').item?.[0] ?? {}, 'itemAuthorizedDetail');
  const quantity = detail && extensionIn(detail, 'quantity')?.valueQuantity.value;
  return { ...all[0], quantity, codes: all.map(({ code }) => code), reference: refOf(body), bundle, body };
}

export const ask = (client, member, items, { plan, certification, npi = CLINIC_NPI, ...options } = {}) =>
  send(client, stating(request({ member, npi, items: [items].flat(), ...options }), { plan, certification }));

export const stored = async (client, { reference }) =>
  (await client.get(`/admin/authorizations/${reference}`)).body;

export const hoursToDecide = ({ dueAt, receivedAt }) =>
  (Date.parse(dueAt) - Date.parse(receivedAt)) / 3_600_000;
