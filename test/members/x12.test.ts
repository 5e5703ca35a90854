import fc from 'fast-check';
import iconv from 'iconv-lite';
import { expect, test } from 'vitest';
import { importMembers } from '../../src/payer/enrollment/import.js';
import { segmentsOf } from '../../src/platform/x12/segments.js';
import { planFiles, policy, sharedPlan } from '../support/decisions.js';
import { ago, dtp, hd, ins, reasons, refusal, rosterOf, row, SETTINGS, x834 } from '../support/enrollment.js';
import { scratch } from '../support/files.js';
import { startPayer } from '../support/payer.js';

const payer = sharedPlan(
  [policy(10001)],
  `${SETTINGS}enrollment:
  sources:
    payroll: {sender: PAYROLL, member_id: REF*23, subscriber_id_is_ssn: yes}
    county: {sender: COUNTY, member_id: REF*23, prior_member_id: REF*Q4, plan_codes: {'010;*': mcd, '010;99': ignore}, same_day_end: void}
`,
);
const roster = rosterOf(payer);
const { edi, periods, member } = roster;

const added = (memberId, plan = 'ma', more = {}) =>
  ins('021', { memberId, ...more }, hd('021', plan, '2024-01-01'));

test('any delimiters, line breaks and pieces give the same segments', async () => {
  const text = x834([added('A1', 'ma', { last: 'Muñoz' })]);
  const read = async (bytes, size = bytes.length) => {
    const found = [];
    async function* open() {
      for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
    }
    for await (const batch of segmentsOf(open)) found.push(...batch);
    return found;
  };
  const clean = await read(Buffer.from(text));
  expect(clean).toHaveLength(text.split('~').length - 1);
  const layouts = [
    (each) => each.replaceAll('\n', ''),
    (each) => each.replaceAll('\n', '\r\n'),
    (each) => each.replaceAll('~', ''),
    (each) => each.replaceAll('~\n', '\r\n').trimEnd(),
    (each) => `${each.replaceAll('~', '!')}\x1a`,
    (each) => each.replaceAll('\n', '').replace(/.{80}/g, '$&\r\n'),
  ];
  await fc.assert(
    fc.asyncProperty(
      fc.constantFrom(...layouts),
      fc.constantFrom(...layouts),
      fc.constantFrom('*', '|', '\x1d'),
      fc.constantFrom('utf-8', 'windows-1252', 'utf-16'),
      fc.integer({ min: 1, max: 300 }),
      async (layout, second, separator, encoding, size) => {
        const both = `${layout(text.replaceAll('*', separator))}\n${second(text)}`;
        expect(
          await read(iconv.encode(both, encoding, { addBOM: size % 2 === 0 || encoding === 'utf-16' }), size),
        ).toEqual([...clean, ...clean]);
      },
    ),
    { seed: 834, numRuns: 150 },
  );
});

test.for([
  [/ends before its SE/, (text) => text.slice(0, text.indexOf('SE*1'))],
  [/ends before its IEA/, (text) => text.replace(/IEA.*/s, '')],
  [/SE01 counts 12 segments, and there are 11/, (text) => text.replace(/DMG.*\n/, '')],
  [/GE01 counts 2/, (text) => text.replace('GE*1', 'GE*2')],
  [/control number in IEA02/, (text) => text.replace(/IEA\*1\*0/, 'IEA*1*9')],
  [/expected ST or GE/, (text) => text.replace(/^ST.*\n/m, '')],
  [/QTY\*TO/, (text) => text.replace('REF*38*P1', 'QTY*TO*2')],
  [/BGN08/, (text) => text.replace('****2~', '****~')],
  [/Only another ISA/, (text) => `${text}member_id,first_name,last_name`],
  [/No terminator/, (text) => text.replace('Member', 'x'.repeat(200_000))],
])('a file is refused whole: %s', async ([cause, damage]) => {
  expect(refusal(await edi(damage(x834([added('B1')]))))).toMatch(cause);
  expect(await periods('B1')).toBeUndefined();
});

test('test data is taken only by a dry run, or by the demo', async () => {
  const { deps } = await startPayer({ demo: false, planFolder: scratch(planFiles([policy(10001)])) });
  const file = `${scratch({ 'test.834': x834([added('C1')], { usage: 'T' }) })}/test.834`;
  const load = (options) => importMembers(deps.bulkPool, [file], { plans: ['ma'], ...options });
  await expect(load({ demo: deps.demo })).rejects.toThrow(/ISA15/);
  expect([await load({ dryRun: true }), await load({ demo: true })]).toMatchObject([
    { created: 1 },
    { created: 1 },
  ]);
});

test('a repeat changes nothing, and an older file cannot undo a newer', async () => {
  const made = (day) => ({ made: `2026-03-${day}T08:00` });
  const first = x834([added('D1')], made('02'));
  await edi(first);
  await edi(x834([ins('024', { memberId: 'D1' }, hd('024', 'ma', undefined, '2026-02-28'))], made('02')));
  expect(await edi(first)).toMatchObject({
    updated: 0,
    unchanged: 1,
    notes: [expect.stringContaining('imported before')],
  });
  const older = await edi(x834([added('D1'), added('D2')], made('01')));
  expect([older.created, reasons(older)]).toEqual([
    1,
    [expect.stringContaining('newer file, made on 2026-03-02')],
  ]);
  expect(await periods('D1')).toEqual(['ma 2024-01-01..2026-02-28']);
});

test('no Social Security number is stored, answered or logged', async () => {
  const withSsn = (loop, ssn) => loop.map((segment) => segment.replace(/MI\*.*/, `34*${ssn}`));
  const own = (id) => (segment) =>
    segment.startsWith('REF*0F') ? [segment, `REF*23*${id}`, 'REF*1L*900-11-0001'] : segment;
  const family = [
    withSsn(added('900110001', 'mcd'), '900110001'),
    withSsn(added('E2', 'mcd', { subscriberId: '900110001', first: 'Child' }), '900110002'),
  ];
  const unmapped = await edi(x834(family));
  expect(refusal(unmapped)).toContain('Set subscriber_id_is_ssn');
  const mapped = await edi(
    x834(
      family.map((loop, index) => loop.flatMap(own(`E${index + 1}`))),
      { sender: 'PAYROLL' },
    ),
  );
  expect([mapped.created, (await member('E2')).subscriberId]).toEqual([2, 'E1']);
  const tables = await payer.sql("select tablename from pg_tables where schemaname = 'public'");
  const everything = [unmapped, mapped, payer.logs];
  for (const { tablename } of tables) everything.push(await payer.sql(`select t::text from ${tablename} t`));
  expect(JSON.stringify(everything)).not.toMatch(/900-?11-?000/);
});

test("a sender's own ids and plan codes are mapped, and other people's segments are not the member's", async () => {
  const loop = (id, code, end, ...more) => [
    'INS*Y*18*021**A',
    'REF*0F*FAMILY',
    `REF*23*${id}`,
    ...more,
    'NM1*IL*1*Own*Test',
    'N3*1 Own St',
    'N4*Akron*OH*443010001',
    'DMG*D8*19560412*F',
    'NM1*QD*1*Guardian*Other',
    'N3*2 Other St',
    ...hd('021', code, '2024-01-01', end),
    'COB*P',
    ...dtp(349, '2024-02-02'),
    ...hd('024', 'SMILE', undefined, '2024-03-03', 'DEN'),
  ];
  const county = (...loops) => edi(x834(loops, { sender: 'COUNTY' }));
  const result = await county(loop('F1', '010;59'), loop('F2', '010;99'), loop('F3', '020'));
  expect([result.created, reasons(result)]).toEqual([
    1,
    [expect.stringContaining('HD04: "020" is not a plan')],
  ]);
  expect(await member('F1')).toMatchObject({
    lastName: 'Own',
    coverages: [{ plan: 'mcd', end: null }],
    contact: { address: { lines: ['1 Own St'], zip: '44301-0001' } },
  });
  await county(loop('F9', '010;59', undefined, 'REF*Q4*F1'));
  expect([await periods('F1'), await periods('F9')]).toEqual([undefined, ['mcd 2024-01-01..']]);
  await county(loop('F9', '010;59', '2024-01-01'));
  expect(await periods('F9')).toEqual([]);
});

test("a subscriber's ending ends the family, and only what that sender gave", async () => {
  await edi(x834([added('G1', 'mcd'), added('G2', 'mcd', { subscriberId: 'G1', first: 'Child' })]));
  await roster.csv(row('G1', 'ma,2024-01-01,'));
  for (const _ of [1, 2]) await edi(x834([['INS*Y*18*024**A', 'REF*0F*G1', ...dtp(357, '2025-06-30')]]));
  expect([await periods('G1'), await periods('G2')]).toEqual([
    ['ma 2024-01-01..', 'mcd 2024-01-01..2025-06-30'],
    ['mcd 2024-01-01..2025-06-30'],
  ]);
});

test('a change keeps what it does not send, and a corrected name is the same person', async () => {
  await edi(x834([ins('021', { memberId: 'H1' }, hd('021', 'ma', '2024-01-01', '2090-12-31'))]));
  const right = { memberId: 'H1', first: 'Right', born: '1965-04-12' };
  expect(reasons(await edi(x834([ins('001', right)])))).toEqual([expect.stringContaining('differs in two')]);
  await edi(
    x834([ins('001', right, 'NM1*70*1*Member*Test', 'DMG*D8*19560412', hd('001', 'ma', '2025-01-01'))]),
  );
  expect(await member('H1')).toMatchObject({
    firstName: 'Right',
    formerFirstNames: ['Test'],
    birthDate: '1965-04-12',
  });
  expect(await periods('H1')).toEqual(['ma 2024-01-01..2024-12-31', 'ma 2025-01-01..2090-12-31']);
});

test('a full 834 ends the absent of its own master policy, and only when asked', async () => {
  const file = (ids, options) =>
    x834(
      ids.map((id) => ins('030', { memberId: id }, hd('030', 'ppo', '2024-01-01'))),
      { sender: 'TPA', kind: '4', effective: ago(9), ...options },
    );
  const FULL = '?mode=full&mostEnded=50';
  await edi(file(['J1', 'J2']));
  await edi(file(['J3'], { policy: 'P2' }));
  const late = file(['J2']);
  expect(await edi(file(['J1']))).toMatchObject({ ended: 0, notes: [expect.stringContaining('full file')] });
  expect(refusal(await edi(file(['J1'], { kind: '2' }), FULL))).toContain('lists only changes');
  expect((await edi(file(['J1']), FULL)).absent).toEqual({ count: 1, of: 2, memberIds: ['J2'] });
  expect(reasons(await edi(late))).toEqual([expect.stringContaining('newer file')]);
  expect([await periods('J2'), await periods('J3')]).toEqual([
    [`ppo 2024-01-01..${ago(10)}`],
    ['ppo 2024-01-01..'],
  ]);
});

test("a relative under the subscriber's id changes nothing", async () => {
  await edi(x834([added('K1')]));
  const relative = (more) => ({ memberId: 'K1', first: 'Other', ...more });
  const results = [
    await edi(x834([ins('001', relative({ isSubscriber: false }))])),
    await edi(x834([ins('024', relative({ to: '2025-01-31', died: '2025-01-31' }))])),
    await edi(x834([added('K1', 'ma2', { born: '1992-02-02' })])),
    await edi(x834([ins('030', relative(), hd('030', 'ma2', '2025-01-01'))], { sender: 'OTHER' })),
    await roster.csv('K1,Other,Member,,ma,,2025-01-31'),
  ];
  expect(results.flatMap(reasons)).toEqual(
    [/subscriber's id/, ...Array(4).fill(/may be someone else/)].map((cause) => expect.stringMatching(cause)),
  );
  expect(await member('K1')).toMatchObject({
    firstName: 'Test',
    birthDate: '1956-04-12',
    diedOn: null,
    coverages: [{ plan: 'ma', end: null }],
  });
});

test('a change that cannot be applied is rejected whole, and never dropped', async () => {
  await edi(
    x834([
      ins(
        '021',
        { memberId: 'L1' },
        hd('021', 'ma', '2024-01-01', '2024-12-31'),
        hd('021', 'ma', '2025-01-01', '2025-06-30'),
      ),
    ]),
  );
  const send = async (...coverages) =>
    reasons(await edi(x834([ins('001', { memberId: 'L1' }, ...coverages)]))).join();
  expect(await send(hd('001', 'ma'))).toBe('');
  expect(await send(hd('001', 'ma2'))).toContain('gives no start');
  expect(await send(hd('001', 'ma', undefined, '2025-08-31'))).toContain('give its start too');
  expect(await send(hd('024', 'ma', '2024-01-01', '2024-12-31'))).toContain('A renewal begins');
  expect(await send(hd('002', 'ma', '2023-12-01'))).toContain('stays covered');
  expect(await send(hd('024', 'qhp', undefined, '2025-01-31'), hd('021', 'mcd', '2025-02-01'))).toContain(
    'no coverage under qhp',
  );
  expect(await periods('L1')).toEqual(['ma 2024-01-01..2024-12-31', 'ma 2025-01-01..2025-06-30']);
});

test('files apply in the order in which they were made, and dependents who stay covered are listed', async () => {
  const older = x834([added('M1'), added('M2', 'ma', { subscriberId: 'M1', first: 'Child' })]);
  const newer = x834([ins('024', { memberId: 'M1' }, hd('024', 'ma', undefined, '2025-01-31'))]);
  await edi(older);
  expect(await edi(newer + older.replace('Child', 'CHILD'))).toMatchObject({
    rejected: [],
    leftCovered: ['M2'],
  });
  expect(await periods('M1')).toEqual(['ma 2024-01-01..2025-01-31']);
  expect(refusal(await edi(x834([added('M3')], { made: '2962-01-01T00:00' })))).toContain('in the future');
});
