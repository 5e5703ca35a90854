import { expect, test } from 'vitest';
import { csvLine, families, HEADER, variedRequests } from '../../bench/support/population.js';
import { accepted, decide, pend, soon, subscribe, subscription } from '../support/lifecycle.js';
import { bulkBody, finish, importRoster, matchParts } from '../support/members.js';
import { mockServer } from '../support/mock-server.js';
import { codesOf } from '../support/pas.js';
import { clientOf, newDatabase, query } from '../support/payer.js';
import { EMPTY_DEMO, serve } from '../support/process.js';

test.each(['is down', 'has not answered yet'])(
  'a notification outlives kill -9 while the receiver %s',
  async (state) => {
    const env = { DATABASE_URL: await newDatabase() };
    const first = await serve(EMPTY_DEMO, env);
    const receiver = await mockServer();
    await subscribe(clientOf(first.url), subscription(receiver.url));
    await soon(() => accepted(receiver, 'handshake').length).toBe(1);
    receiver.answer = () => new Promise(() => undefined);
    if (state === 'is down') receiver.close();
    await decide(clientOf(first.url), (await pend(clientOf(first.url))).reference);
    if (state !== 'is down') await soon(() => receiver.requests.length).toBe(2);
    await first.stop('SIGKILL');
    receiver.close();
    await serve(EMPTY_DEMO, env);
    const revived = await mockServer(undefined, { port: receiver.port });
    await soon(() => accepted(revived).map(({ entry }) => codesOf(entry[1].resource))).toEqual([['A1']]);
  },
);

test('varied requests never get the wrong member, and each is judged once though the server is killed midway', async () => {
  const env = { DATABASE_URL: await newDatabase() };
  const first = await serve(EMPTY_DEMO, env);
  const all = [...families(4000)];
  const requests = variedRequests(all, 60);
  await importRoster(clientOf(first.url), HEADER + all.flat().map(csvLine).join(''));
  const begun = await clientOf(first.url).post(
    '/fhir/Group/$bulk-member-match',
    bulkBody(requests.map(({ asked }, index) => matchParts(asked, { id: String(index) }))),
  );
  const done = async () => (await query(env.DATABASE_URL, 'select done from batches'))[0].done;
  await soon(done).toBeGreaterThan(0);
  await first.stop('SIGKILL');
  expect(await done()).toBeLessThan(requests.length);

  const second = await serve(EMPTY_DEMO, { ...env, PORT: new URL(first.url).port });
  const { files } = await finish(clientOf(second.url), begun);
  expect(files.Group.reduce((sum, { quantity }) => sum + quantity, 0)).toBe(requests.length);
  const attempts = await query(env.DATABASE_URL, 'select member_id from match_attempts order by id');
  expect(attempts).toHaveLength(requests.length);
  const results = requests.map((request, index) => ({ ...request, found: attempts[index].member_id }));
  expect(results.filter(({ truth, found }) => found && found !== truth)).toEqual([]);
  expect(
    results.filter(
      ({ variation, found }) => /roster|case|accents|spaced|own member id/.test(variation) && !found,
    ),
  ).toEqual([]);
});
