import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { publicPolicyPages } from '../../src/console/policies/public-pages.js';
import { packagePath } from '../../src/platform/package-root.js';
import { OTHER_NPI } from '../support/clients.js';
import { policy, sharedPlan, TODAY } from '../support/decisions.js';

const payer = sharedPlan([
  `name: <b>Sleep</b> studies
services: {cpt: 95800-95811}
line_of_business: medicaid
authorization: required
questions: [{id: snores, text: "Does the patient snore?", type: yes-no}]
criteria:
  - {name: Adults, age: {at_least: 18}}
  - at_least: 1
    of: [{answer: {question: snores, is: yes}}, {diagnosis: G47.3x}]
approve: {months: 1, quantity: 1}
limit: {quantity: 2, per: calendar-year}`,
  policy(10001, `providers: [${OTHER_NPI}]`),
  policy(10001),
  policy(10002, 'effective: {to: 2020-01-01}'),
]);

const wordsOf = (html) =>
  html
    .replace(/<(style|script)>.*?<\/\1>/gs, '')
    .replace(/<[^>]+>/g, ' ')
    .replace(/\s+/g, ' ');

test('the console finds a policy by a code in its range, and its page is in plain words', async () => {
  const { text } = await payer.get('/console/policies?q=95810');
  const links = [...text.matchAll(/href="(\/console\/policies\/[^"]+)"/g)].map(([, path]) => path);
  expect(links).toEqual(['/console/policies/b-sleep-b-studies']);
  const page = (await payer.get(links[0])).text;
  expect(page).not.toContain('<b>');
  for (const words of [
    'Lakeside Medicaid',
    'Adults Age is at least 18 At least 1 of these: Does the patient snore? Yes Diagnosis is G47.3',
    'for up to 1 month and 1 unit at a time',
    'at most 2 units a calendar year',
  ])
    expect(wordsOf(page)).toContain(words);
  expect([
    wordsOf((await payer.get('/console/policies?q=99999')).text),
    (await payer.get('/console/policies/other')).status,
  ]).toEqual([expect.stringContaining('goes to a reviewer'), 404]);
});

test('the published pages are one for each current policy, and name no file and no provider', () => {
  const pages = publicPolicyPages(payer.deps.plan, new Date(`${TODAY}T18:00:00Z`));
  expect([...pages.keys()]).toEqual([
    'index.html',
    'b-sleep-b-studies.html',
    'policy-10001.html',
    'policy-10001-2.html',
  ]);
  expect([...pages.values()].join()).not.toMatch(new RegExp(`${OTHER_NPI}|all\\.yaml|<b>`));
});

test.each(['portable-oxygen', 'cpap', 'bariatric-surgery', 'lumbar-mri', 'aflibercept', 'speech-therapy'])(
  'the demo’s %s is marked as an illustration, has no hand-written part, and fits on a screen',
  (name) => {
    const text = readFileSync(packagePath(`seed/policies/${name}.yaml`), 'utf8');
    expect([
      /illustration/.test(text),
      /^questions:/m.test(text),
      /fhirpath|questionnaire:/.test(text),
      text.split('\n').length <= 35,
    ]).toEqual([true, true, false, true]);
  },
);
