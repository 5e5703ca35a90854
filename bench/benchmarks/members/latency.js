import { matchBody } from '../../support/match-request.js';
import { interleave } from '../../support/measure.js';
import { families, seeded } from '../../support/population.js';
import { figure, printTable, printTarget } from '../../support/report.js';
import { query } from '../../support/server.js';

const SAMPLE = 10_000;
const ROUNDS = 15;

/** People from all over the roster, so that the large one is not served from a few cached pages. */
function sample(size) {
  const { chance } = seeded(3);
  const people = [];
  for (const family of families(size))
    people.push(
      ...family.filter(({ memberId, subscriberId }) => memberId !== subscriberId && chance(SAMPLE / size)),
    );
  return people;
}

async function contender({ size, databaseUrl }, { serve }) {
  await query(databaseUrl, 'checkpoint');
  const server = await serve(databaseUrl);
  const [people, { pick }] = [sample(size), seeded(4)];
  const time = async (runs) => {
    const times = [];
    while (times.length < runs) {
      const body = JSON.stringify(matchBody(pick(people)));
      const start = performance.now();
      const response = await server.post('/fhir/Patient/$member-match', body);
      await response.text();
      times.push(performance.now() - start);
      if (response.status !== 200) throw new Error(`A match was answered ${response.status}.`);
    }
    return times;
  };
  return { size, server, time, warmUpMs: 4000 };
}

export async function latency(rosters, bench) {
  const contenders = [];
  for (const roster of rosters) contenders.push(await contender(roster, bench));
  const results = await interleave(contenders, ROUNDS);
  await Promise.all(contenders.map(({ server }) => server.stop()));
  printTable(
    `One $member-match at a time over HTTP, in ${ROUNDS} interleaved rounds`,
    ['Members', 'Median, ms', 'Range of rounds, ms'],
    results.map(({ size, median, least, greatest }) => [
      figure(size),
      figure(median),
      `${figure(least)} to ${figure(greatest)}`,
    ]),
  );
  const ratio = results[1].median / results[0].median;
  printTarget('within 1.5 times the latency at 10,000', ratio <= 1.5, `${figure(ratio)} times`);
}
