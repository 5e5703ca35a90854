import fc from 'fast-check';
import { SYSTEM, x12 } from '../../src/fhir/systems.js';
import { pasExtension } from '../../src/profiles/pas/urls.js';
import { matchParts } from './members.js';
import { CLINIC_NPI, concept, cpt, hcpcs, note, orders, organization, request } from './pas.js';

/** Two payers have one id, and a consent that one of them brings gives the other nothing. */
export const CLIENTS = [
  { name: 'payer P', role: 'payer', id: '1111111112' },
  { name: 'payer Q', role: 'payer', id: '1222222220' },
  { name: 'payer with the id of Q', role: 'payer', id: '1222222220' },
  { name: 'provider A', role: 'provider', id: CLINIC_NPI, inNetwork: true },
  { name: 'provider B', role: 'provider', id: '1333333338', inNetwork: true },
  { name: 'provider outside the network', role: 'provider', id: '1234567893' },
];
const NOBODYS_ID = '1444444446';

/** The family card of each member. */
const FAMILIES = { Alpha: 1, Bravo: 1, Foxtrot: 1, Kilo: 2, Sierra: 2 };

const icd = (...codes) => ({ coding: codes.map((code) => ({ system: SYSTEM.icd10cm, code })) });
const VISIT = cpt('99213');
const billed = (service, more) => ({ item: { service, ...more } });
const ordered = (more) => billed(VISIT, { order: orders.service(VISIT, more) });
const range = (from, to) =>
  billed(cpt(from), {
    extension: [{ url: pasExtension('productOrServiceCodeEnd'), valueCodeableConcept: cpt(to) }],
  });
const revenue = (code) =>
  billed(VISIT, { revenue: concept('https://www.nubc.org/CodeSystem/RevenueCodes', code) });
const condition = (code) => ({
  ...ordered({ reasonReference: [{ reference: 'Condition/why' }] }),
  others: [{ resourceType: 'Condition', id: 'why', subject: { reference: 'Patient/member' }, code }],
});

/** What a request may add to its harmless items. The docs and the demo plan's list say which table each is in. */
export const SENSITIVE = {
  'a diagnosis that no item points to': { diagnosis: icd('B20') },
  'a diagnosis that an item points to': {
    diagnosis: icd('F32.9'),
    ...billed(VISIT, { diagnosisSequence: [2] }),
  },
  'a second coding of a diagnosis': { diagnosis: icd('I10', 'Z21') },
  'a diagnosis in ICD-9-CM': { diagnosis: concept('http://terminology.hl7.org/CodeSystem/icd9cm', '042') },
  'a SNOMED CT code beside a harmless one': {
    diagnosis: { coding: [...icd('I10').coding, { system: SYSTEM.snomed, code: '86406008' }] },
  },
  'a listed service': billed(cpt('90837')),
  'a listed service type': billed(concept(x12(1365), 'A6')),
  'a listed category': billed(VISIT, { category: concept(x12(1365), 'AI') }),
  'a second coding of a service': billed({ coding: [...VISIT.coding, ...hcpcs('H0020').coding] }),
  "a service code of the sender's own": billed({
    coding: [...VISIT.coding, { system: 'http://clinic.test', code: 'HIV' }],
  }),
  'a range around listed codes': range('90700', '90999'),
  'a range that ends in listed codes': range('86600', '86701'),
  'a drug in the J series': billed(hcpcs('J0741')),
  'a drug in the Q series': billed(hcpcs('Q9991')),
  'an immune globulin': billed(cpt('90371')),
  'a drug by NDC': billed(concept(SYSTEM.ndc, '61958-2501-1')),
  'a drug by RxNorm': billed(VISIT, { order: orders.medication(concept(SYSTEM.rxnorm, '327361')) }),
  'a place of service': billed(VISIT, { place: '58' }),
  'a revenue code': revenue('0124'),
  "an order's reason": ordered({ reasonCode: [icd('M54.50'), icd('F11.20')] }),
  "an order's reason in words": ordered({ reasonCode: [{ text: 'HIV' }] }),
  "an order's Condition": condition(icd('B20')),
  'an order for another service': billed(VISIT, { order: orders.service(cpt('90837')) }),
};

export const HARMLESS = {
  'nothing more': {},
  'another diagnosis': { diagnosis: icd('I10', 'E11.9') },
  'a range of visits': range('99212', '99215'),
  'an outpatient department': billed(VISIT, { place: '22' }),
  'an ordinary bed': revenue('0120'),
  'an order for back pain': ordered({ reasonCode: [icd('M54.50')] }),
  'a harmless Condition': condition(icd('M54.50')),
};

/** The harmless items, by what becomes of them. */
export const FATES = {
  approved: { service: hcpcs('G0154') },
  excluded: { service: hcpcs('A9270'), denied: true },
  'waiting for a document': { service: cpt('33510') },
  'modified by a reviewer': { service: cpt('27447'), ruling: 'modified' },
  'denied by a reviewer': { service: cpt('27447'), ruling: 'denied', denied: true },
};

const provision = (change) => (consent) => Object.assign(consent.provision, change);
const period = (start, end) => provision({ period: { start, end } });

/** Each kind of consent or attestation, with what the docs say that it does to the one before it. */
export const TERMS = {
  regular: { effect: 'grants', weight: 10 },
  sensitive: { effect: 'grants', weight: 7, policy: 'sensitive' },
  ended: { effect: 'ends', change: period('2020-01-01', '2021-01-01') },
  inactive: { effect: 'ends', change: (consent) => Object.assign(consent, { status: 'inactive' }) },
  denying: { effect: 'ends', change: provision({ type: 'deny' }) },
  restricted: { effect: 'ends', change: provision({ securityLabel: [{ code: 'N' }] }) },
  'not begun': { effect: 'none', policy: 'sensitive', change: period('2098-01-01', '2099-01-01') },
  'for somebody else': { effect: 'none', policy: 'sensitive', recipient: NOBODYS_ID },
  absent: { effect: 'none' },
};

const weighted = (weights) =>
  fc.oneof(...weights.map(([value, weight]) => ({ arbitrary: fc.constant(value), weight })));
const indexIn = (list) => fc.nat(list.length - 1);
const member = indexIn(Object.keys(FAMILIES));
const client = indexIn(CLIENTS);
const provider = fc.constantFrom(
  ...CLIENTS.flatMap(({ role }, index) => (role === 'provider' ? [index] : [])),
);
const FLAGS = ['sensitive', 'payerOptOut', 'providerOptOut'];

/** The addition is in the first request, is brought by a later update, or is in the first and left out of the update. */
const authorization = (addition) =>
  fc.record({
    addition: fc.constant(addition),
    timing: fc.constantFrom('first', 'added', 'dropped'),
    member,
    sender: provider,
    colleague: fc.option(provider, { freq: 2, nil: undefined }),
    fates: fc.array(fc.constantFrom(...Object.keys(FATES)), { minLength: 1, maxLength: 2 }),
  });

const asked = fc.record({
  member,
  terms: weighted(Object.entries(TERMS).map(([name, { weight = 1 }]) => [name, weight])),
  byFamilyCard: fc.boolean(),
});
const bulk = (by) =>
  fc.record({
    does: fc.constant('bulkMatch'),
    client: by,
    asked: fc.uniqueArray(
      asked.filter(({ terms }) => terms !== 'absent'),
      { selector: (each) => each.member, minLength: 2, maxLength: 5 },
    ),
  });
const step = fc.oneof(
  { weight: 12, arbitrary: fc.record({ does: fc.constant('match'), client, asked }) },
  { weight: 3, arbitrary: bulk(client) },
  { weight: 2, arbitrary: fc.record({ does: fc.constant('endByStaff'), client, member }) },
  {
    weight: 2,
    arbitrary: fc.record({ does: fc.constant('age'), client, member, days: fc.constantFrom(40, 400) }),
  },
);
const steps = (length) => fc.array(step, { minLength: length, maxLength: length });
const someOf = (list, length) => fc.shuffledSubarray(list, { minLength: length, maxLength: length });

/** Each thing that can follow a permission, on a pair of client and member of its own, with the match that gave it. */
const SEQUELS = [...Object.keys(TERMS), 'endByStaff', 'age'];
const PAIRS = CLIENTS.flatMap(({ role, inNetwork }, client) =>
  role === 'payer' || inNetwork ? Object.keys(FAMILIES).map((_, member) => ({ client, member })) : [],
);
const sequels = fc
  .tuple(someOf(PAIRS, SEQUELS.length), fc.tuple(...SEQUELS.map(() => fc.boolean())))
  .map(([pairs, inBulk]) =>
    SEQUELS.map((sequel, at) => {
      const { client, member } = pairs[at];
      const match = (terms) => ({ does: 'match', client, asked: { member, terms } });
      const first = match(TERMS[sequel]?.policy === 'sensitive' ? 'regular' : 'sensitive');
      if (!(sequel in TERMS)) return [first, { does: sequel, client, member, days: 400 }];
      return inBulk[at] && sequel !== 'absent'
        ? [first, { does: 'bulkMatch', client, asked: [{ member, terms: sequel }] }]
        : [first, match(sequel)];
    }),
  );

/**
 * A history in two parts, after each of which the routes are walked. Every world has every addition, every sequel and a
 * bulk match by every client. One flag comes with the roster, and staff set the others at the end.
 */
export const worlds = fc
  .record({
    authorizations: fc.tuple(
      ...[SENSITIVE, HARMLESS, HARMLESS].flatMap(Object.keys).map((addition) => authorization(addition)),
    ),
    flags: someOf(FLAGS, FLAGS.length),
    flagged: fc.tuple(...FLAGS.map(() => member)),
    opening: fc.tuple(...CLIENTS.map((_, index) => bulk(fc.constant(index)))),
    earlier: steps(10),
    later: steps(15),
    sequels,
  })
  .map(({ authorizations, flags, flagged, opening, earlier, later, sequels }) => {
    const [inRoster, ...byStaff] = flags.map((flag, at) => ({ does: 'flag', flag, member: flagged[at] }));
    return {
      authorizations,
      flagged: inRoster,
      earlier: [...opening, ...earlier, ...sequels.map(([first]) => first)],
      later: [...later, ...sequels.map(([, second]) => second), ...byStaff],
    };
  });

export const MEMBERS = Object.entries(FAMILIES).map(([given, family], index) => ({
  id: `PERSON${index}X`,
  subscriberId: `FAMILY${family}X`,
  given,
  family: 'Sample',
  birthDate: `197${index}-04-12`,
  gender: 'female',
}));

export const rosterOf = (members) =>
  [
    'member_id,subscriber_id,first_name,last_name,birth_date,plan,coverage_start,sensitive,payer_opt_out,provider_opt_out',
    ...members.map(({ id, subscriberId, given, family, birthDate, flags }) =>
      [id, subscriberId, given, family, birthDate, 'demo-ppo', '2020-01-01']
        .concat(FLAGS.map((flag) => (flags.has(flag) ? 'yes' : 'no')))
        .join(),
    ),
  ].join('\n');

/** One member's part of a match. A provider attests in a bulk match, and writes a Consent in a single one. */
export function partsFor(
  { id, subscriberId, given, family, birthDate },
  by,
  { terms, byFamilyCard },
  inBulk,
) {
  const { policy = 'regular', recipient = by.id, change } = TERMS[terms];
  const parts = matchParts(
    { memberId: byFamilyCard ? undefined : id, subscriberId, first: given, last: family, born: birthDate },
    {
      terms: terms !== 'absent' && { policy, recipient },
      attestedBy: inBulk && by.role === 'provider' && recipient,
    },
  );
  change?.(parts.at(-1).resource);
  return parts;
}

export const MARKER = /MARK-[\w-]+-END/g;
export const markerOf = ({ label }, place) => `MARK-${label}-${place}-END`;

/** The options of a request, with a marker of this authorization in each place that takes free text. */
function requestOptions(authorization, withAddition) {
  const { addition, fates, member, sender, colleague } = authorization;
  const { item, diagnosis, others = [] } = withAddition ? (SENSITIVE[addition] ?? HARMLESS[addition]) : {};
  const mark = (place) => markerOf(authorization, place);
  const worded = ({ coding }, place) => ({
    coding: coding.map((each) => ({ ...each, display: mark(`${place}-display`) })),
    text: mark(place),
  });
  const items = [...fates.map((fate) => ({ service: FATES[fate].service })), ...(item ? [item] : [])];
  const careTeam = colleague && [
    {
      extension: [{ url: pasExtension('careTeamClaimScope'), valueBoolean: true }],
      sequence: 1,
      provider: { reference: 'Organization/colleague' },
    },
  ];
  return {
    member,
    npi: sender.id,
    items: items.map(({ service, order, category = concept(x12(1365), '1'), ...more }, index) => ({
      service: worded(service, `service${index + 1}`),
      category: worded(category, 'category'),
      quantity: { value: 2, unit: mark('unit') },
      diagnosisSequence: [1],
      order: order && { ...order, note: [{ text: mark('order') }] },
      ...more,
    })),
    evidence: [{ ...note('11506-3'), description: mark('document') }],
    others: [
      ...others,
      ...(colleague
        ? [organization('colleague', mark('colleague'), '1P', [{ system: SYSTEM.npi, value: colleague.id }])]
        : []),
    ],
    claim: {
      careTeam,
      diagnosis: [icd('M54.50'), ...(diagnosis ? [diagnosis] : [])].map((each, index) => ({
        sequence: index + 1,
        diagnosisCodeableConcept: worded(each, 'diagnosis'),
      })),
    },
  };
}

/** The helpers that write a request give every provider one name, which this replaces with a marker. */
export function requestFor(authorization, withAddition, write = request) {
  const text = JSON.stringify(write(requestOptions(authorization, withAddition)));
  return JSON.parse(text.replaceAll('Sample Clinic', markerOf(authorization, 'provider')));
}
