// Does what a DTR app does, with the libraries that real ones are built from.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync } from 'node:fs';
import { extract } from 'tar';
import { beforeAll, expect, test } from 'vitest';
import { SYSTEM } from '../../src/fhir/systems.js';
import { packagePath } from '../../src/platform/package-root.js';
import { sharedBrowser } from '../support/browser.js';
import { bundlesIn, coverage, elmIn, fetchPackage, order, runElm } from '../support/dtr.js';
import { codesOf, concept, hcpcs, request, resourceOf } from '../support/pas.js';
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

test.each([
  [86, 'A1'],
  [96, 'A4'],
])(
  'a saturation of %i in the record is filled in, shown, submitted and answered %s',
  async (saturation, code) => {
    const [bundle] = bundlesIn(await fetchPackage(payer, [coverage(), order('E0424')]));
    const [questionnaire, draft] = ['Questionnaire', 'QuestionnaireResponse'].map((type) =>
      resourceOf(bundle, type),
    );
    const results = await runElm(elmIn(bundle), record(saturation));
    for (const { linkId, type, extension } of questionnaire.item.filter((item) => item.extension)) {
      const { name } = JSON.parse(extension[0].valueExpression.extension[0].valueExpression.expression);
      draft.item.push({
        linkId,
        answer: [
          type === 'boolean' ? { valueBoolean: results[name] } : { valueDecimal: Number(results[name]) },
        ],
      });
    }

    const page = await browser.newPage();
    await page.route('**/*', (route) => route.abort());
    await page.setContent('<div id="form"></div>');
    for (const script of SCRIPTS)
      await page.addScriptTag({ path: `${FOLDER}/package/dist/lforms/${script}` });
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
    const field = (linkId) => page.locator(`input[id^="${linkId}/"]`);
    expect([await field('oxygen-saturation').inputValue(), await field('portable-hours').count()]).toEqual([
      String(saturation),
      0,
    ]);
    await page.locator('[id^="portable/"][id$="true"]').first().dispatchEvent('click');
    await field('portable-hours').fill('4');
    await field('portable-hours').blur();
    const { item } = await page.evaluate(() =>
      globalThis.LForms.Util.getFormFHIRData('QuestionnaireResponse', 'R4', '#form'),
    );
    expect(item.at(-1)).toMatchObject({ linkId: 'portable-hours', answer: [{ valueInteger: 4 }] });

    const evidence = [{ ...draft, id: 'answers', extension: undefined, status: 'completed', item }];
    const { status, body } = await payer.submit(request({ items: [{ service: hcpcs('E0424') }], evidence }));
    expect(status === 200 ? codesOf(body) : body).toEqual([code]);
  },
);
