import { describe, expect, test } from 'vitest';
import { pct } from '../../src/profiles/pct/urls.js';
import { errorsIn } from '../support/conformance.js';
import { sharedPayer } from '../support/payer.js';
import { amountsIn, eobsIn, polled, submitGfe } from '../support/pct.js';
import { corpus, corpusIndex, hasShared } from '../support/shared.js';

const labelled = (verdict) => corpusIndex('pct').filter((entry) => entry.expect === verdict);

describe.skipIf(!hasShared)('the corpus', () => {
  const payer = sharedPayer();

  test.each(labelled('valid'))('$file ends in an AEOB, priced once', async ({ file }) => {
    const accepted = await submitGfe(payer, corpus(`pct/${file}`), '');
    const release = accepted.headers['x-davinci-release'];
    const { type, entry } = await polled(payer, accepted);
    expect([release, type]).toEqual([file.includes('packet') ? '2.2' : '2.1', 'batch-response']);
    expect(
      errorsIn(entry[0].resource, release, pct(release === '2.2' ? 'aeob-packet' : 'aeob-bundle')),
    ).toEqual([]);
    expect(eobsIn(entry[0].resource).map(({ total }) => amountsIn(total))).toMatchObject(
      Array(release === '2.2' ? 2 : 1).fill({ submitted: 200, eligible: 190, memberliability: 38 }),
    );
  });

  test.each(labelled('invalid'))('$file is refused with its cause', async ({ file }) => {
    const cause = file.includes('2021-11')
      ? /predetermination/
      : file.includes('2021-10')
        ? /PLAC/
        : /Packet/;
    const { status, body } = await submitGfe(
      payer,
      corpus(`pct/${file}`),
      file.startsWith('pct-2') ? '2.2' : '2.1',
    );
    expect([status, JSON.stringify(body.issue)]).toEqual([400, expect.stringMatching(cause)]);
    expect((await submitGfe(payer, corpus(`pct/${file}`), '')).status).toBe(400);
  });
});
