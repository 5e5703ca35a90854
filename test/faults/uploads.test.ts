import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { expect, test } from 'vitest';
import { attachmentsOf, file, submission } from '../support/cdex.js';
import { codesOf, request } from '../support/pas.js';
import { clientOf, newDatabase } from '../support/payer.js';
import { EMPTY_DEMO, serve } from '../support/process.js';

const MB = 1024 * 1024;
const pdf = (bytes) => file({ contentType: 'application/pdf', data: bytes.toString('base64') });

test('ten uploads of 30 MB at once are all stored, in bounded memory, while other requests are answered', {
  timeout: 240_000,
}, async () => {
  const server = await serve(EMPTY_DEMO, { DATABASE_URL: await newDatabase() });
  const client = clientOf(server.url);
  const body = Buffer.from(JSON.stringify(submission('TRACKING-0', [pdf(randomBytes(30 * MB))])));
  const bodies = Array.from({ length: 10 }, (_, index) =>
    Buffer.from(body).fill(String(index), body.indexOf('TRACKING-0') + 9, body.indexOf('TRACKING-0') + 10),
  );
  let [done, peakMb] = [false, 0];
  const uploads = Promise.all(bodies.map((each) => client.post('/fhir/$submit-attachment', each))).finally(
    () => {
      done = true;
    },
  );
  while (!done) {
    expect(codesOf((await client.submit(request())).body)).toEqual(['A1']);
    peakMb = Math.max(peakMb, Number(execFileSync('ps', ['-o', 'rss=', '-p', String(server.pid)])) / 1024);
  }
  expect((await uploads).map(({ status }) => status)).toEqual(Array(10).fill(200));
  expect(await attachmentsOf(client)).toHaveLength(10);
  // One upload is in memory four times over: as chunks, bytes, text and file.
  expect(peakMb).toBeLessThan(900);
});
