// One random enrollment history is sent in three ways, and each must give the coverage that a plain model gives.

import { expect, test } from 'vitest';
import { seeded } from '../../bench/support/population.js';
import { addDays } from '../../src/fhir/dates.js';
import { policy, sharedPlan } from '../support/decisions.js';
import { ago, hd, ins, rosterOf, row, SETTINGS, x834 } from '../support/enrollment.js';

const payer = sharedPlan([policy(10001)], SETTINGS);
const roster = rosterOf(payer);

const [MEMBERS, ROUNDS, DAYS] = [40, 8, 200];
const OPEN = 999;
const KINDS = [['ma', 'ma2'], ['mcd']];
const FIRST = ago(400);
const date = (day) => (day === undefined || day === OPEN ? '' : addDays(FIRST, day));

const cutAt = (spans, day) =>
  spans.filter(({ start }) => start <= day).map((span) => ({ ...span, end: Math.min(span.end, day) }));

/** Each changes the spans of one kind of coverage, and gives the changes that a sender would send. */
const EVENTS = {
  enroll(spans, plans, { pick, below }) {
    const start = (spans.at(-1)?.end ?? 0) + 1 + below(2) * below(20);
    const span = { plan: pick(plans), start, end: pick([OPEN, OPEN, Math.min(DAYS, start + below(60))]) };
    return (
      start < DAYS && [
        [...spans, span],
        [{ action: spans.length ? pick(['add', 'reinstate']) : 'add', ...span }],
      ]
    );
  },
  move(spans, plans, { pick, below, chance }) {
    const last = spans.at(-1);
    const span = { plan: pick(plans), start: last?.start + 1 + below(40), end: OPEN };
    const ending = chance(0.5) ? [{ action: 'end', ...last, end: span.start - 1 }] : [];
    return (
      last?.end === OPEN &&
      span.start < DAYS && [
        [...cutAt(spans, span.start - 1), span],
        [...ending, { action: 'add', ...span }],
      ]
    );
  },
  end(spans, _plans, { below, chance }) {
    const last = spans.at(-1);
    const [earlier] = spans
      .slice(-2, -1)
      .filter(({ plan, end }) => plan === last.plan && end + 1 === last.start);
    const span = earlier && chance(0.5) ? earlier : last;
    const end = span?.start + below(30);
    return (
      end < Math.min(span?.end, DAYS) && [
        cutAt(spans, end),
        [{ action: 'end', plan: span.plan, start: chance(0.5) ? span.start : undefined, end }],
      ]
    );
  },
  void: (spans) =>
    spans.length > 0 && [spans.slice(0, -1), [{ action: 'void', ...spans.at(-1), end: undefined }]],
  correct(spans, _plans, { below }) {
    const span = { ...spans.at(-1), start: spans.at(-1)?.start + 1 + below(10) };
    return (
      span.start <= Math.min(span.end, DAYS) && [
        [...spans.slice(0, -1), span],
        [{ action: 'correct', ...span }],
      ]
    );
  },
  changePast(spans, plans, { below }) {
    const last = spans.at(-1);
    const start = last?.start + 1 + below(20);
    const span = { plan: plans.find((plan) => plan !== last?.plan), start, end: start + below(20) };
    return (
      span.plan &&
      span.end < Math.min(last?.end, DAYS) && [
        [...cutAt(spans, start - 1), span, { ...last, start: span.end + 1 }],
        [{ action: 'change', ...span }],
      ]
    );
  },
};

function advance(member, random, effective, seen) {
  const all = member.kinds.flat();
  if (member.isGone) return [];
  if (all.some(({ end }) => end === OPEN) && random.chance(0.05)) {
    Object.assign(member, { isGone: true, kinds: member.kinds.map((spans) => cutAt(spans, effective - 1)) });
    seen.add('leave');
    return [{ action: 'end', end: effective - 1 }];
  }
  if (all.length > 0 && random.chance(0.03)) {
    const died = Math.min(...all.map(({ start }) => start)) + random.below(30);
    Object.assign(member, { isGone: true, died, kinds: member.kinds.map((spans) => cutAt(spans, died)) });
    seen.add('die');
    return [{ action: 'end', end: died, died }];
  }
  return Array.from({ length: 1 + random.below(3) }).flatMap(() => {
    const [kind, name] = [random.below(KINDS.length), random.pick(['enroll', ...Object.keys(EVENTS)])];
    const [spans, changes = []] = EVENTS[name](member.kinds[kind], KINDS[kind], random) || [
      member.kinds[kind],
    ];
    member.kinds[kind] = spans;
    if (changes.length > 0) seen.add(name);
    return changes;
  });
}

const CODES = { add: '021', change: '001', correct: '026', reinstate: '025', end: '024', void: '002' };
const asRow = (id, { action, plan = '', start, end, died }) =>
  row(id, `${plan},${date(start)},${date(end)},${action},${date(died)}`);
const asLoop = (memberId, { action, plan, start, end, died }) =>
  plan
    ? ins('001', { memberId }, hd(CODES[action], plan, date(start), date(end)))
    : ins('024', { memberId, to: date(end), died: date(died) });

/** A full file lists every span, shows a cancelled one once, and omits whoever has left. */
function fullRows(id, member, listed) {
  if (member.isGone && member.died === undefined) return [];
  const spans = member.kinds.flat();
  const cancelled = listed.filter(
    (old) => !spans.some(({ plan, start }) => plan === old.plan && start === old.start),
  );
  return [
    ...cancelled.map((span) => ({ ...span, action: 'void', end: undefined })),
    ...spans.map((span) => ({ ...span, action: 'change', died: member.died })),
  ].map((change) => asRow(id, change));
}

const byDay = (spans) =>
  Array.from({ length: DAYS + 60 }, (_, day) =>
    spans
      .filter(({ start, end }) => start <= date(day) && (!end || date(day) <= end))
      .map(({ plan }) => plan)
      .sort()
      .join('+'),
  ).join();

test.for((process.env.ENROLLMENT_SEEDS ?? '21').split(','))(
  'change files, full files and 834s give the same coverage on every day (seed %s)',
  { timeout: 120_000 },
  async (seed) => {
    const [random, seen] = [seeded(Number(seed)), new Set()];
    const members = Array.from({ length: MEMBERS }, () => ({ kinds: KINDS.map(() => []) }));
    const [changed, full, edi] = ['C', 'F', 'X'].map((way) => (index) => `${way}${seed}N${index}`);
    for (let round = 0; round < ROUNDS; round++) {
      const effective = DAYS + 35 + round;
      const listed = members.map(({ kinds }) => kinds.flat());
      const changes = members.map((member) => advance(member, random, effective, seen));
      const results = [
        await roster.csv(
          changes.flatMap((all, index) => all.map((each) => asRow(changed(index), each))),
          ',action,death_date',
          `?source=changes${seed}`,
        ),
        await roster.csv(
          members.flatMap((member, index) => fullRows(full(index), member, listed[index])),
          ',action,death_date',
          `?source=full${seed}&mode=full&mostEnded=100&effective=${date(effective)}`,
        ),
        await roster.edi(
          x834(
            changes.flatMap((all, index) => all.map((each) => asLoop(edi(index), each))),
            { sender: `S${seed}` },
          ),
        ),
      ];
      expect(results.map((result) => result.rejected ?? result)).toEqual([[], [], []]);
      const stored = await payer.sql(
        'select member_id, plan, start_date::text as start, end_date::text as end from coverages',
      );
      for (const [index, { kinds }] of members.entries()) {
        const expected = byDay(
          kinds.flat().map(({ plan, start, end }) => ({ plan, start: date(start), end: date(end) })),
        );
        for (const id of [changed(index), full(index), edi(index)])
          expect(
            byDay(stored.filter(({ member_id }) => member_id === id)),
            `${id} after ${JSON.stringify([listed[index], changes[index]])}`,
          ).toBe(expected);
      }
    }
    expect([...seen].sort()).toEqual([...Object.keys(EVENTS), 'die', 'leave'].sort());
  },
);
