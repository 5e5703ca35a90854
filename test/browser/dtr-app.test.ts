// Does what a DTR app does, with the libraries that real ones are built from.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync } from 'node:fs';
import { extract } from 'tar';
import { beforeAll, expect, test } from 'vitest';
import { SYSTEM } from '../../src/fhir/systems.js';
import { packagePath } from '../../src/platform/package-root.js';
import { sharedBrowser } from '../support/browser.js';
import { bundlesIn, coverage, elmIn, fetchPackage, order, runElm } from '../support/dtr.js';
import { codesOf, concept, hcpcs, request, resourceOf, resourcesOf } from '../support/pas.js';
import { sharedPayer } from '../support/payer.js';

/** Only its built files are needed, and as a dependency it would bring all of Angular. */
const LFORMS = 'lforms@40.1.3';
const FOLDER = packagePath(`node_modules/.cache/${LFORMS}`);
const SCRIPTS = [
  'webcomponent/assets/lib/zone.min.js',
  'webcomponent/lhc-forms.js',
  'fhir/R4/lformsFHIR.min.js',
];

const payer = sharedPayer();
const browser = sharedBrowser();

beforeAll(async () => {
  if (!existsSync(`${FOLDER}/package`)) {
    mkdirSync(FOLDER, { recursive: true });
    const archive = execFileSync('npm', ['pack', '--silent', LFORMS], { cwd: FOLDER }).toString().trim();
    await extract({ file: `${FOLDER}/${archive}`, cwd: FOLDER });
  }
});

const daysAgo = (days) => new Date(Date.now() - days * 86_400_000).toISOString();
const reading = (code, value, days) => ({
  resourceType: 'Observation',
  status: 'final',
  code: concept(SYSTEM.loinc, code),
  effectiveDateTime: daysAgo(days),
  valueQuantity: { value },
});

const record = (saturation) => [
  { resourceType: 'Patient', id: 'member' },
  reading('59408-5', saturation, 1),
  reading('59408-5', 91, 200),
  reading('2703-7', 70, 1),
  { resourceType: 'Encounter', status: 'finished', period: { start: daysAgo(3) } },
];

const PREFILLED = {
  boolean: (value) => ({ valueBoolean: value }),
  decimal: (value) => ({ valueDecimal: Number(value) }),
  date: (value) => ({ valueDate: String(value) }),
};

/** Fetches the package for a code, fills it from a record and shows it. */
async function opened(code, resources) {
  const [bundle] = bundlesIn(await fetchPackage(payer, [coverage(), order(code)]));
  const [questionnaire, draft] = ['Questionnaire', 'QuestionnaireResponse'].map((type) =>
    resourceOf(bundle, type),
  );
  const results = await runElm(elmIn(bundle), resources);
  draft.item ??= [];
  for (const { linkId, type, extension = [] } of questionnaire.item) {
    const elm = extension[0]?.valueExpression?.extension[0].valueExpression.expression;
    const value = elm ? results[JSON.parse(elm).name] : null;
    if (value !== null) draft.item.push({ linkId, answer: [PREFILLED[type](value)] });
  }
  // An app takes a choice's options from the value sets in the package.
  for (const item of questionnaire.item.filter(({ answerValueSet }) => answerValueSet)) {
    const { expansion } = resourcesOf(bundle, 'ValueSet').find(
      ({ url, version }) => item.answerValueSet === `${url}|${version}`,
    );
    Object.assign(item, {
      answerValueSet: undefined,
      answerOption: expansion.contains.map((valueCoding) => ({ valueCoding })),
    });
  }

  const page = await browser.newPage();
  await page.route('**/*', (route) => route.abort());
  await page.setContent('<div id="form"></div>');
  for (const script of SCRIPTS) await page.addScriptTag({ path: `${FOLDER}/package/dist/lforms/${script}` });
  await page.evaluate(
    ([questionnaire, draft]) => {
      const { Util } = globalThis.LForms;
      return Util.addFormToPage(
        Util.mergeFHIRDataIntoLForms(
          'QuestionnaireResponse',
          draft,
          Util.convertFHIRQuestionnaireToLForms(questionnaire, 'R4'),
          'R4',
        ),
        'form',
      );
    },
    [questionnaire, draft],
  );
  const filledItems = () =>
    page.evaluate(() => globalThis.LForms.Util.getFormFHIRData('QuestionnaireResponse', 'R4', '#form').item);
  return { page, draft, filledItems };
}

async function decided(code, draft, item, diagnoses) {
  const evidence = [{ ...draft, id: 'answers', extension: undefined, status: 'completed', item }];
  const { status, body } = await payer.submit(
    request({ items: [{ service: hcpcs(code) }], evidence, diagnoses }),
  );
  return status === 200 ? codesOf(body) : body;
}

test.each([
  [86, 'A1'],
  [96, 'A4'],
])(
  'a saturation of %i in the record is filled in, shown, submitted and answered %s',
  async (saturation, code) => {
    const { page, draft, filledItems } = await opened('E0424', record(saturation));
    const field = (linkId) => page.locator(`input[id^="${linkId}/"]`);
    expect([await field('oxygen-saturation').inputValue(), await field('portable-hours').count()]).toEqual([
      String(saturation),
      0,
    ]);
    await page.locator('[id^="portable/"][id$="true"]').first().dispatchEvent('click');
    await field('portable-hours').fill('4');
    await field('portable-hours').blur();
    const item = await filledItems();
    expect(item.at(-1)).toMatchObject({ linkId: 'portable-hours', answer: [{ valueInteger: 4 }] });

    expect(await decided('E0424', draft, item)).toEqual([code]);
  },
);

const PATIENT = { resourceType: 'Patient', id: 'member' };

test('a form that is made from questions is prefilled, hides what is settled, and is approved', async () => {
  const study = {
    ...reading('69990-0', 9, 20),
    valueQuantity: { value: 9, system: SYSTEM.ucum, code: '/h' },
  };
  const pressure = { resourceType: 'Condition', code: concept(SYSTEM.icd10cm, 'I10') };
  const { page, draft, filledItems } = await opened('E0601', [PATIENT, study, pressure]);
  const ahi = page.locator('input[id^="ahi/"]');
  const sleepy = page.locator('.question', { hasText: 'Is the patient sleepy by day?' });
  expect(await ahi.inputValue()).toBe('9');
  for (const [value, state] of [
    ['20', 'hidden'],
    ['9', 'visible'],
  ]) {
    await ahi.fill(value);
    await ahi.blur();
    await sleepy.waitFor({ state });
  }
  const item = await filledItems();
  expect(item).toMatchObject([
    { linkId: 'ahi', answer: [{ valueDecimal: 9 }] },
    { linkId: 'heart', answer: [{ valueBoolean: true }] },
  ]);
  expect(await decided('E0601', draft, item, ['G47.33'])).toEqual(['A1']);
});

test('a date comes from a prescription and a choice from its value set', async () => {
  const earlier = {
    resourceType: 'MedicationRequest',
    status: 'completed',
    intent: 'order',
    medicationCodeableConcept: concept(SYSTEM.rxnorm, '253337'),
    authoredOn: daysAgo(40),
  };
  const { page, draft, filledItems } = await opened('J0178', [PATIENT, earlier]);
  await page.locator('input[id^="result/"]').click();
  await page.getByText('It did not help enough').click();
  await expect.poll(async () => (await filledItems()).length).toBe(2);
  expect(await decided('J0178', draft, await filledItems(), ['H35.3211'])).toEqual(['A1']);
});
