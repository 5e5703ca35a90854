import { setTimeout } from 'node:timers/promises';
import { bulkBody, matchParts } from '../../support/match-request.js';
import { families, VARIATIONS, variedRequests } from '../../support/population.js';
import { figure, printTable, printTarget } from '../../support/report.js';
import { query } from '../../support/server.js';
import { foundBy } from './providers.js';

const EACH = 2000;
const JOB = 10_000;

async function start(server, people) {
  const response = await server.post(
    '/fhir/Group/$bulk-member-match',
    bulkBody(people.map((person, index) => matchParts(person, { id: String(index) }))),
  );
  if (response.status !== 202)
    throw new Error(`A bulk match was answered ${response.status}: ${(await response.text()).slice(0, 500)}`);
  return response.headers.get('content-location');
}

/** The Groups of a job, once it has finished. */
async function groupsOf(url) {
  let response = await fetch(url);
  for (; response.status === 202; response = await fetch(url)) await setTimeout(100);
  const file = (await response.json()).output.find(({ type }) => type === 'Group');
  return (await (await fetch(file.url)).text())
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
}

/** The member id that each request was matched to, by its position, as the matched Group has it. */
async function matched([{ member = [] }], databaseUrl) {
  const links = new Map(
    (await query(databaseUrl, 'select patient_id, member_id from member_links')).map((row) => [
      `Patient/${row.patient_id}`,
      row.member_id,
    ]),
  );
  return new Map(
    member.map(({ entity }) => [
      Number(entity.extension[0].valueReference.reference.slice(1)),
      links.get(entity.reference),
    ]),
  );
}

export async function accuracy({ size, databaseUrl }, { serve }) {
  const server = await serve(databaseUrl);
  const all = variedRequests([...families(size)], EACH);
  const rows = [];
  for (const variation of Object.keys(VARIATIONS)) {
    const requests = all.filter((request) => request.variation === variation);
    // The same people are asked for again and again here, which the guard against guessing would stop.
    await query(databaseUrl, 'truncate match_guesses');
    const people = requests.map(({ asked }) => asked);
    const found = [
      await matched(await groupsOf(await start(server, people)), databaseUrl),
      await foundBy('PAS', server, people),
      await foundBy('CRD', server, people),
    ];
    const right = found.map(
      (each) => requests.filter(({ truth }, index) => each.get(index) === truth).length,
    );
    rows.push({
      variation,
      asked: requests.length,
      right,
      wrong: found.reduce((sum, { size }, guide) => sum + size - right[guide], 0),
      missed: [...found[0]].filter(([index, id]) => found.some((each) => each.get(index) !== id)).length,
    });
  }
  await server.stop();
  printTable(
    `Members found on a roster of ${figure(size)}`,
    ['Variation', 'Requests', 'Member match', 'PAS', 'CRD', 'Wrong member'],
    rows.map(({ variation, asked, right, wrong }) => [
      variation,
      asked.toLocaleString('en-US'),
      ...right.map((count) => `${((100 * count) / asked).toFixed(1)}%`),
      String(wrong),
    ]),
  );
  const [wrong, missed] = ['wrong', 'missed'].map((name) => rows.reduce((sum, row) => sum + row[name], 0));
  const total = `${all.length.toLocaleString('en-US')} requests to each`;
  printTarget('no wrong member', wrong === 0, `${wrong} in ${total}`);
  printTarget('PAS and CRD find whoever a match finds', missed === 0, `${missed} missed in ${total}`);
}

export async function restart({ size, databaseUrl }, { serve }) {
  await query(databaseUrl, 'truncate match_guesses, match_attempts');
  const people = [...families(size)]
    .flat()
    .filter(({ memberId, subscriberId }) => memberId !== subscriberId)
    .slice(0, JOB);
  const first = await serve(databaseUrl);
  const began = performance.now();
  const url = await start(first, people);
  const accepted = (performance.now() - began) / 1000;
  const judged = async () =>
    Number((await query(databaseUrl, 'select count(*) from match_attempts'))[0].count);
  while ((await judged()) < JOB / 2) await setTimeout(20);
  await first.stop('SIGKILL');
  const atKill = await judged();
  await serve(databaseUrl, new URL(first.url).port);
  const found = await matched(await groupsOf(url), databaseUrl);
  const isWhole =
    atKill < JOB &&
    (await judged()) === JOB &&
    people.every(({ memberId }, index) => found.get(index) === memberId);
  const seconds = (performance.now() - began) / 1000;
  printTarget(
    'a bulk match of 10,000 survives kill -9, with each member judged once',
    isWhole,
    `accepted in ${figure(accepted)} s, killed after ${figure(atKill)}, downloaded at ${figure(seconds)} s`,
  );
}
