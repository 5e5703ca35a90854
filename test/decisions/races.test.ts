import { expect, test } from 'vitest';
import { seeded } from '../../bench/support/population.js';
import { OTHER_NPI } from '../support/clients.js';
import { ask, day, enroll, line, policy, send, startPlan, stored } from '../support/decisions.js';
import { CANCEL_ALL, decide, update } from '../support/lifecycle.js';
import { CLINIC_NPI } from '../support/pas.js';

const [YEARLY, ROLLING, ROLLING_DAYS] = [12, 5, 30];
const POLICIES = [
  policy(
    '[10001, 10002]',
    `repeatable: yes\nrecent_denial_days: 0\napprove: {days: 20}\nlimit: {quantity: ${YEARLY}, per: calendar-year}`,
  ),
  policy(
    10003,
    `repeatable: yes\nrecent_denial_days: 0\napprove: {days: 20}\nlimit: {quantity: ${ROLLING}, per: ${ROLLING_DAYS} days}`,
  ),
  policy(10004),
];

async function replicas() {
  const first = await startPlan(POLICIES);
  return [first, await startPlan(POLICIES, { database: first.databaseUrl })];
}

test('of requests that race on two replicas, one takes the last unit and one is no duplicate', async () => {
  const servers = await replicas();
  const member = await enroll(servers[0]);
  await ask(servers[0], member, line(10001, { quantity: YEARLY - 1 }));
  for (const item of [line(10002, { quantity: 1 }), line(10004)]) {
    const answers = await Promise.all(
      Array.from({ length: 16 }, (_, index) => ask(servers[index % 2], member, item)),
    );
    expect(answers.map(({ code }) => code).sort()).toEqual(['A1', ...Array(15).fill('A4')]);
  }
});

test('the same request on two replicas at once is one authorization', async () => {
  const servers = await replicas();
  const member = await enroll(servers[0]);
  const answers = await Promise.all(
    Array.from({ length: 8 }, (_, index) => ask(servers[index % 2], member, line(10004), { trace: 'same' })),
  );
  expect([...new Set(answers.map(({ code, reference }) => `${code} ${reference}`))]).toEqual([
    expect.stringMatching(/^A1/),
  ]);
});

/** What rules have approved and still holds, as the admin API shows it. A reviewer may go past a limit. */
const heldByRule = (authorizations) =>
  authorizations.flatMap(({ items }) =>
    items.flatMap(({ grant, standing, basis, requested }) => {
      const held = grant ?? standing;
      // A yearly limit is held to every day on which units can be used, and a rolling one to the days asked for.
      const [{ code }] = requested.services[0];
      const until = held && ((grant && requested.end) || code !== '10003' ? held.end : held.start);
      return held && !basis.reviewer ? [{ ...held, until, code }] : [];
    }),
  );

/** The model: adds up, day by day, every year and every run of days. */
function excessIn(grants) {
  const total = (codes, from, to) =>
    grants
      .filter(({ code, start, until }) => codes.includes(code) && start <= to && until >= from)
      .reduce((sum, { quantity }) => sum + quantity, 0);
  return [
    ...['2027', '2028'].filter(
      (year) => total(['10001', '10002'], `${year}-01-01`, `${year}-12-31`) > YEARLY,
    ),
    ...Array.from({ length: 130 }, (_, index) => index + 230).filter(
      (from) => total(['10003'], day(from), day(from + ROLLING_DAYS - 1)) > ROLLING,
    ),
  ];
}

test.each([1, 2, 3])(
  'seed %i: submissions, updates, cancellations and decisions on two replicas never grant by rule past a limit or outside coverage',
  async (seed) => {
    const [servers, { below, chance, pick }] = [await replicas(), seeded(seed)];

    const people = [];
    // The days asked for lie around the new year, which is 297 days on. Each member has a gap in coverage among them.
    for (const plan of ['ma', 'mcd', 'ppo']) {
      const gap = 275 + below(40);
      const member = await enroll(servers[0], [`${plan},2020-01-01,${day(gap)}`, `${plan},${day(gap + 6)},`]);
      people.push({ member, plan, gap: [day(gap + 1), day(gap + 5)], sent: [] });
    }
    const someItems = () =>
      Array.from({ length: 1 + below(2) }, () => {
        const from = 265 + below(60);
        return line(pick([10001, 10002, 10003]), {
          from,
          to: chance(0.5) ? from + below(15) : undefined,
          quantity: 1 + below(5),
        });
      });

    /** Every choice is made before anything is sent, so a seed gives the same commands however they then interleave. */
    function command(person) {
      const [{ member, sent }, server, kind, items] = [person, pick(servers), below(100), someItems()];
      const [earlier, npi, outcome] = [
        pick(sent),
        pick([CLINIC_NPI, CLINIC_NPI, OTHER_NPI]),
        pick(['denied', 'denied', 'denied', 'approved']),
      ];
      if (!earlier || kind < 40) return async () => ({ ...(await ask(server, member, items, { npi })), npi });
      const change = (claim) =>
        send(server, update(earlier.bundle, { member, npi: earlier.npi, items, claim }));
      if (kind < 60) return async () => void (await change());
      if (kind < 85) return async () => void (await change(CANCEL_ALL));
      return async () =>
        void expect([200, 400, 409]).toContain(
          (await decide(server, earlier.reference, outcome, { reason: 'A reason.' })).status,
        );
    }

    const seen = new Set();
    for (let round = 0; round < 10; round++) {
      const planned = people.map((person) => Array.from({ length: 6 }, () => command(person)));
      const results = await Promise.all(planned.map((commands) => Promise.all(commands.map((run) => run()))));
      for (const [index, person] of people.entries()) {
        person.sent.push(...results[index].filter((result) => result?.codes?.length));
        const all = await Promise.all(person.sent.map((answer) => stored(pick(servers), answer)));
        const grants = heldByRule(all);
        expect(excessIn(grants), `round ${round}, ${person.plan}`).toEqual([]);
        expect(grants.filter(({ start, end }) => start <= person.gap[1] && end >= person.gap[0])).toEqual([]);
        for (const { outcome, basis } of all.flatMap(({ items }) => items))
          seen.add(
            `${person.plan === 'mcd' ? 'Medicaid ' : ''}${outcome}${basis.reviewer ? ' by a person' : ''}`,
          );
        person.sent = person.sent.filter((_, at) => all[at].status !== 'cancelled');
      }
    }
    expect([...seen]).toEqual(
      expect.arrayContaining(['approved', 'modified', 'pended', 'cancelled', 'Medicaid approved']),
    );
    expect(seen).not.toContain('Medicaid modified');
  },
);
