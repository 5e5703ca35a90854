import fc from 'fast-check';
import { expect, test } from 'vitest';
import { RELEASES } from '../../src/profiles/releases.js';
import { signIn } from '../support/clients.js';
import { errorsIn } from '../support/conformance.js';
import { answering, asked, form, forRequest, nextQuestion, parameters, walk } from '../support/dtr.js';
import { CHILD, codesOf, cpt, request } from '../support/pas.js';
import { sharedPayer } from '../support/payer.js';
import { saidIn as said } from '../support/questions.js';

const payer = sharedPayer();
/** The last step leaves the offer of an authorization unanswered. */
const MEETS = [{ injury: true }, { locking: true }, {}];

async function decided(response, options, release) {
  const { status, body } = await payer.submit(
    request({ items: [{ service: cpt('73721') }], evidence: [forRequest(response)], ...options }),
    release,
  );
  expect(status, JSON.stringify(body)).toBe(200);
  return codesOf(body)[0];
}

test.each(RELEASES)(
  'release %s asks step by step, ends with a determination, and the answers get A1',
  async (release) => {
    const responses = await walk(payer, MEETS, release);
    expect(responses.map((response) => [response.status, asked(response).at(-1)])).toEqual([
      ['in-progress', 'injury'],
      ['in-progress', 'locking'],
      ['in-progress', 'issue-prior-authorization'],
      ['completed', 'issue-prior-authorization'],
    ]);
    const last = responses.at(-1);
    expect([said(last), errorsIn(last, release, null)]).toMatchObject([
      {
        covered: 'covered',
        'pa-needed': 'auth-needed',
        reason: { text: expect.stringContaining('meet the criteria') },
      },
      [],
    ]);
    expect(await decided(last, {}, release)).toBe('A1');
  },
);

test('a changed earlier answer drops what followed from it, and the determination with it', async () => {
  const { body } = await nextQuestion(payer, answering((await walk(payer, MEETS)).at(-1), { injury: false }));
  expect([body.status, asked(body), body.item.map(({ linkId }) => linkId), said(body)]).toEqual([
    'in-progress',
    ['age', 'injury', 'therapy-weeks'],
    ['injury'],
    {},
  ]);
});

test('a missing or wrong answer is 400, whatever the copy of the form says [dtr spec-147]', async () => {
  const [first] = await walk(payer, []);
  first.contained[0].item = first.contained[0].item.map(({ linkId, text }) => ({
    linkId,
    text,
    type: 'integer',
  }));
  const answers = [
    await nextQuestion(payer, first),
    await nextQuestion(payer, answering(first, { injury: 3 })),
  ];
  expect(answers.map(({ status, text }) => [status, text.includes('injury')])).toEqual([
    [400, true],
    [400, true],
  ]);
});

test.each(['questionnaire-response', 'in', 'questionnaire-response-in'])(
  'a response that we never issued works, as the parameter %s, and gets no determination',
  async (name) => {
    const contained = [
      {
        resourceType: 'Questionnaire',
        id: 'q',
        url: form('knee-imaging'),
        status: 'active',
        item: ['age', 'injury', 'locking'].map((linkId) => ({ linkId, type: 'boolean' })),
      },
    ];
    const resource = answering(
      { resourceType: 'QuestionnaireResponse', contained, questionnaire: '#q', status: 'in-progress' },
      { injury: true, locking: true },
    );
    const { body } = await payer.post('/fhir/Questionnaire/$next-question', parameters([{ name, resource }]));
    expect([body.status, body.questionnaire, body.contained[0].id, said(body)]).toEqual([
      'completed',
      '#q',
      'q',
      {},
    ]);
  },
);

test("a determination is checked against what was issued, and another client's session gives none", async () => {
  const last = (await walk(payer, MEETS)).at(-1);
  const altered = (from, to) => JSON.parse(JSON.stringify(last).replaceAll(from, to));
  expect([
    await decided(altered('auth-needed', 'no-auth')),
    await decided(altered(last.identifier.value, 'invented')),
    await decided(last, { member: CHILD }),
  ]).toEqual(['A4', 'A4', 'A4']);
  expect(said((await nextQuestion(await signIn(payer), last)).body)).toEqual({});
});

test('whatever the answers, the determination and the decision agree', async () => {
  const values = fc.record({
    injury: fc.boolean(),
    locking: fc.boolean(),
    'therapy-weeks': fc.nat(12),
    'x-ray': fc.boolean(),
  });
  await fc.assert(
    fc.asyncProperty(values, async (all) => {
      let [response] = await walk(payer, []);
      while (response.status === 'in-progress')
        response = (
          await nextQuestion(
            payer,
            answering(
              response,
              Object.fromEntries(Object.entries(all).filter(([linkId]) => asked(response).includes(linkId))),
            ),
          )
        ).body;
      const meets = all.injury ? all.locking : all['therapy-weeks'] >= 6 && all['x-ray'];
      expect([said(response).reason.text.includes('meet the criteria'), await decided(response)]).toEqual([
        meets,
        meets ? 'A1' : 'A4',
      ]);
    }),
    { seed: 7, numRuns: 12 },
  );
});
