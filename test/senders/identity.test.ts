import { describe, expect, test } from 'vitest';
import { csvLine, families, HEADER, variedRequests } from '../../bench/support/population.js';
import { hl7 } from '../../src/fhir/systems.js';
import { attach, BYPASS, said as saidOf, settings } from '../support/cdex.js';
import { signIn } from '../support/clients.js';
import * as crd from '../support/crd.js';
import * as dtr from '../support/dtr.js';
import { ADULT as MATCHED, match, matchBody, outcomeOf } from '../support/members.js';
import { ADULT, BASE, concept, errorCodeOf, note, refOf, request, resourceOf } from '../support/pas.js';
import { sharedPayer, startPayer } from '../support/payer.js';
import { estimateOf } from '../support/pct.js';

const ROSTER = `member_id,subscriber_id,first_name,last_name,suffix,birth_date,gender,plan,coverage_start,dependent
F100,F100,Parent,Núñez-Sample,Sr,1970-05-05,M,demo-ppo,2020-01-01,00
F101,F100,Parent,Núñez-Sample,Jr,2000-06-06,M,demo-ppo,2020-01-01,01
F102,F100,Jayden,Núñez-Sample,,2010-07-07,F,demo-ppo,2020-01-01,02
F103,F100,Kayden,Núñez-Sample,,2010-07-07,F,demo-ppo,2020-01-01,03
S200,S200,Other,Example,,1980-01-01,F,demo-ppo,2020-01-01,00`;

/** The member whom each guide finds, or else its refusal. */
async function foundBy(payer, { card, own, given, family, born, suffix, code, record = 'MRN-1' }) {
  const change = (body) => {
    const patient = body.prefetch?.patient ?? resourceOf(body, 'Patient');
    const coverage = resourceOf(body.prefetch?.coverage ?? body, 'Coverage');
    patient.identifier[0].value = record;
    patient.name = [{ family, given: given.split(' '), suffix: suffix && [suffix] }];
    Object.assign(coverage, { dependent: code });
    return body;
  };
  const member = { ...ADULT, id: own ?? card, subscriberId: card, birthDate: born };
  const [submitted, advised, matched] = await Promise.all([
    payer.submit(change(request({ member }))),
    crd.callHook(
      payer,
      change(crd.hookCall('order-sign', [crd.service()], { member, prefetch: { payor: crd.payor() } })),
    ),
    match(
      payer,
      { memberId: own, subscriberId: card, first: given, last: family, born, suffix, code },
      { terms: false },
    ),
  ]);
  const [said] = crd.informationIn(advised);
  const [link] = await payer.sql('select member_id from member_links where patient_id = $1', [
    outcomeOf(matched),
  ]);
  return {
    pas:
      errorCodeOf(submitted.body) ??
      (await payer.get(`/admin/authorizations/${refOf(submitted.body)}`)).body.memberId,
    crd:
      (await payer.get(`/admin/assertions/${said['coverage-assertion-id']}`)).body.memberId ?? said.covered,
    match: link?.member_id,
  };
}

const PLAN = settings('member_match: { card_prefixes: [ZZ9], guess_limit: 9999 }');

describe('on a family’s card', () => {
  const payer = sharedPayer({ files: { 'members.csv': ROSTER, 'payer.yaml': PLAN } });
  const junior = { card: 'F100', given: 'Parent', family: 'Núñez-Sample', born: '2000-06-06' };
  const twin = { ...junior, given: 'Jayden', born: '2010-07-07' };

  test.each([
    ['a Blue prefix', { ...junior, card: 'XQZF100' }, 'F101'],
    ['the plan’s own prefix', { ...junior, card: 'ZZ9F100' }, 'F101'],
    ['a prefix on the member’s own id', { ...junior, own: 'xqz-f101' }, 'F101'],
    ['a person code after the number', { ...twin, card: 'F100-02' }, 'F102'],
    ['a person code run together with the number', { ...twin, card: 'XQZF10002' }, 'F102'],
    ['a double surname in the other order', { ...junior, family: 'Sample Nunez' }, 'F101'],
    ['a person code in its own element', { ...twin, code: '2' }, 'F102'],
    ['a middle initial', { ...junior, given: 'Parent M' }, 'F101'],
    ['a suffix in the surname', { ...junior, family: 'Nunez-Sample Jr.' }, 'F101'],
    ['a suffix of its own', { ...junior, suffix: 'JR' }, 'F101'],
    ['half of a double surname', { ...junior, family: 'Sample' }, 'F101'],
    ['a record number that is a stranger’s member id', { ...junior, record: 'S200' }, 'F101'],
  ])('all three find the member with %s', async (_what, asked, id) => {
    expect(await foundBy(payer, asked)).toEqual({ pas: id, crd: id, match: id });
  });

  test.each([
    ['twins one letter apart, and no number for either', twin],
    ['one twin’s person code and the other’s name', { ...twin, card: 'F100-03' }],
    ['the same, with the code in its own element', { ...twin, code: '03' }],
    ['the father’s suffix and the son’s birth date', { ...junior, suffix: 'Sr' }],
  ])('nobody guesses with %s', async (_what, asked) => {
    expect(await foundBy(payer, asked)).toEqual({ pas: '76', crd: 'conditional', match: undefined });
  });

  test('a provider’s careless person code does not lose a member who has no twin', async () => {
    expect(await foundBy(payer, { ...junior, code: '03' })).toEqual({
      pas: 'F101',
      crd: 'F101',
      match: undefined,
    });
  });

  const asMember = ({ card, given, family, born }) => ({
    ...ADULT,
    id: card,
    subscriberId: card,
    given,
    family,
    birthDate: born,
  });

  test('a twin’s person code counts beside another payer’s Coverage', async () => {
    const body = request({ member: asMember(twin) });
    const ours = Object.assign(resourceOf(body, 'Coverage'), { dependent: '02' });
    const theirs = {
      ...ours,
      id: 'theirs',
      subscriberId: 'ELSEWHERE',
      dependent: '03',
      identifier: [{ ...ours.identifier[0], value: 'ELSEWHERE' }],
    };
    body.entry.push({ fullUrl: `${BASE}/Coverage/theirs`, resource: theirs });
    body.entry[0].resource.insurance.push({
      sequence: 2,
      focal: false,
      coverage: { reference: 'Coverage/theirs' },
    });
    const reference = refOf((await (await signIn(payer, { lenient: true })).submit(body)).body);
    expect((await payer.get(`/admin/authorizations/${reference}`)).body.memberId).toBe('F102');
  });

  test.each(['03', '77'])('DTR follows CRD in spite of the careless person code %s', async (dependent) => {
    const member = asMember(junior);
    const prefetch = { payor: crd.payor(), coverage: crd.coverage(member, { dependent }) };
    const [said] = crd.informationIn(await crd.sign(payer, [crd.service()], { member, prefetch }));
    const coverage = { name: 'coverage', resource: { ...dtr.coverage(member).resource, dependent } };
    for (const selector of [
      { name: 'context', valueString: said['coverage-assertion-id'] },
      dtr.order('E0424'),
    ])
      expect(dtr.formsIn(await dtr.fetchPackage(payer, [coverage, selector], '2.2'))).toHaveLength(1);
  });

  test.each([
    ['XQZF101', 'and attached'],
    ['F100-01', 'and attached'],
    ['F100-02', 'and held'],
    ['XQZF100', 'and held'],
  ])('a document for %s is stored %s', async (member, outcome) => {
    const { body } = await payer.submit(
      request({ member: { ...asMember(junior), id: 'F101' }, items: [BYPASS] }),
    );
    expect(saidOf(await attach(payer, refOf(body), undefined, { member }))).toContain(outcome);
  });

  test('a document joins a request that gave the family’s number with its prefix', async () => {
    const { body } = await payer.submit(
      request({ member: asMember({ ...junior, card: 'XQZF100' }), items: [BYPASS] }),
    );
    expect(saidOf(await attach(payer, refOf(body), undefined, { member: 'F100' }))).toContain('and attached');
  });

  const typed = (value) => ({ subject: { identifier: { type: concept(hl7('v2-0203'), 'MB'), value } } });
  const holding = (more) => ({
    subject: { reference: '#p' },
    contained: [{ resourceType: 'Patient', id: 'p', ...more }],
  });

  test.each([
    ['her twin’s member id', typed('F103'), 400],
    ['a stranger’s member id', holding({ identifier: [typed('S200').subject.identifier] }), 400],
    ['another birth date', holding({ birthDate: '1980-01-01' }), 400],
    ['her own card, spelt otherwise', typed('XQZF100-02'), 200],
    ['the family’s number', typed('F100'), 200],
    ['another payer’s member id', typed('ELSEWHERE'), 200],
  ])('a twin’s document whose subject has %s gets its answer', async (_what, subject, status) => {
    expect((await attach(payer, 'TRACKING-1', [{ ...note(), ...subject }], { member: 'F102' })).status).toBe(
      status,
    );
  });

  test('a relative’s id on the Patient stops a match too', async () => {
    const asked = { subscriberId: 'F100', first: 'Parent', last: 'Sample', born: junior.born };
    const body = matchBody(asked);
    body.parameter[0].resource.identifier[0].value = 'F102';
    expect((await payer.post('/fhir/Patient/$member-match', body)).status).toBe(422);
    expect((await foundBy(payer, { ...junior, record: 'F102' })).pas).toBe('76');
  });
});

describe('in every guide', () => {
  const payer = sharedPayer();

  async function answersFor(number, more = {}) {
    const member = { ...ADULT, id: number, subscriberId: number, ...more };
    const packaged = await dtr.fetchPackage(payer, [dtr.coverage(member), dtr.order('E0424')]);
    return [
      errorCodeOf((await payer.submit(request({ member }))).body),
      crd.verdictsIn(await crd.sign(payer, [crd.service()], { member }))[0],
      dtr.issuesIn(packaged).length,
      (await estimateOf(payer, [{}], { member })).issue?.length ?? 0,
    ];
  }
  const FOUND = [undefined, 'covered auth-needed', 0, 0];

  test('the identifier that a match returned stands for the member, beside her name', async () => {
    const returned = outcomeOf(await match(payer, MATCHED));
    expect(await answersFor(returned)).toEqual(FOUND);
    expect(outcomeOf(await match(payer, { ...MATCHED, memberId: returned, subscriberId: undefined }))).toBe(
      returned,
    );
    const [code, verdict] = await answersFor(returned, { given: 'Child', birthDate: '2018-09-30' });
    expect([code, verdict]).toEqual(['75', expect.stringContaining('not-covered')]);
  });

  test.each(['XQZDEMO1001', 'DEMO1000-01', 'demo 1000'])('%s is her card', async (number) => {
    expect(await answersFor(number, { given: 'Adult M', family: 'Sample-Other' })).toEqual(FOUND);
  });
});

test('among varied requests nobody gets the wrong member, and a match finds nobody whom the others miss', async () => {
  const all = [...families(1500)];
  const payer = await startPayer({
    files: { 'members.csv': HEADER + all.flat().map(csvLine).join(''), 'payer.yaml': PLAN },
  });
  const everyone = new Set(all.flat().map(({ memberId }) => memberId));
  let matches = 0;
  for (const { variation, truth, asked } of variedRequests(all, 5)) {
    const { subscriberId: card, memberId: own, first: given, last: family, born, suffix } = asked;
    const found = await foundBy(payer, { card, own, given, family, born, suffix });
    expect(
      Object.values(found).filter((id) => everyone.has(id) && id !== truth),
      variation,
    ).toEqual([]);
    if (found.match) expect([found.pas, found.crd], variation).toEqual([truth, truth]);
    matches += found.match ? 1 : 0;
  }
  expect(matches).toBeGreaterThan(60);
});
