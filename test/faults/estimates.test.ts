import { expect, test } from 'vitest';
import { clientOf, newDatabase, query } from '../support/payer.js';
import { eobsIn, gfe, polled, submitGfe } from '../support/pct.js';
import { EMPTY_DEMO, serve } from '../support/process.js';

test('a job that was accepted before kill -9 finishes after the restart', async () => {
  const DATABASE_URL = await newDatabase();
  const first = await serve(EMPTY_DEMO, { DATABASE_URL });
  // Holds the job back, so that the kill comes before its work.
  await query(
    DATABASE_URL,
    "create function later() returns trigger language plpgsql as $$ begin new.run_at = now() + interval '1 hour'; return new; end $$; create trigger later before insert on jobs for each row execute function later()",
  );
  const accepted = await submitGfe(clientOf(first.url), gfe());
  const path = accepted.headers['content-location'].replace(first.url, '');
  const waiting = await clientOf(first.url).get(path);
  expect([waiting.status, waiting.headers['retry-after']]).toEqual([202, '1']);
  await first.stop('SIGKILL');
  await query(DATABASE_URL, 'drop trigger later on jobs; update jobs set run_at = now()');
  const second = clientOf((await serve(EMPTY_DEMO, { DATABASE_URL })).url);
  expect(
    eobsIn((await polled(second, { status: 202, headers: { 'content-location': path } })).entry[0].resource),
  ).toHaveLength(1);
});
