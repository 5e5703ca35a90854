import { describe, expect, test } from 'vitest';
import { hl7, SYSTEM } from '../../src/fhir/systems.js';
import { dtr } from '../../src/profiles/dtr/urls.js';
import { RELEASES } from '../../src/profiles/releases.js';
import { OTHER_NPI, signIn } from '../support/clients.js';
import { errorsIn } from '../support/conformance.js';
import {
  bundlesIn,
  canonical,
  coverage,
  fetchPackage,
  form,
  formsIn,
  issuesIn,
  KNEE,
  order,
  parameters,
} from '../support/dtr.js';
import { pend } from '../support/lifecycle.js';
import {
  ADULT,
  answers,
  CHILD,
  codesOf,
  concept,
  hcpcs,
  orders,
  request,
  resourceOf,
  resourcesOf,
} from '../support/pas.js';
import { sharedPayer } from '../support/payer.js';

const payer = sharedPayer();
const OXYGEN = `${form('home-oxygen')}|1.0.0`;

describe.each(RELEASES)('release %s', (release) => {
  const fetch = (...parameter) => fetchPackage(payer, [coverage(), ...parameter], release);

  test("an order's package is whole, as Inferno's payer suites check it", async () => {
    const answer = await fetch(order('E0424'));
    expect([
      answer.body.parameter.map(({ name }) => name),
      errorsIn(answer.body, release, dtr('dtr-qpackage-output-parameters')),
    ]).toEqual([[release === '2.2' ? 'packagebundle' : 'PackageBundle'], []]);
    const [bundle] = bundlesIn(answer);
    const [{ resource: questionnaire }] = bundle.entry;
    const libraries = resourcesOf(bundle, 'Library');
    expect(
      libraries.map(({ name, content }) => [
        name,
        content.map(({ contentType, data }) => data && contentType),
      ]),
    ).toEqual(['HomeOxygen', 'Measurements'].map((name) => [name, ['text/cql', 'application/elm+json']]));
    const [own, needed] = libraries.map(({ url, version }) => `${url}|${version}`);
    expect([questionnaire.extension[0].valueCanonical, libraries[0].relatedArtifact]).toEqual([
      release === '2.0' ? libraries[0].url : own,
      [{ type: 'depends-on', resource: needed }],
    ]);
    const [
      assembled,
      {
        extension: [{ valueExpression }],
      },
    ] = questionnaire.item;
    expect([
      assembled.linkId,
      valueExpression.language,
      JSON.parse(valueExpression.extension[0].valueExpression.expression),
    ]).toEqual([
      'request-details',
      'text/cql',
      { type: 'ExpressionRef', libraryName: 'HomeOxygen', name: 'Oxygen saturation' },
    ]);

    const draft = resourceOf(bundle, 'QuestionnaireResponse');
    expect(draft).toMatchObject({
      status: 'in-progress',
      questionnaire: OXYGEN,
      subject: { reference: 'Patient/member' },
    });
    expect(draft.extension.slice(0, 2)).toEqual([
      {
        url: dtr(release === '2.2' ? 'qr-coverage' : 'qr-context'),
        valueReference: { reference: 'Coverage/coverage' },
      },
      { url: dtr('qr-context'), valueReference: { reference: 'ServiceRequest/order-E0424' } },
    ]);
    expect(draft.item[0].item.map(({ answer: [{ valueString }] }) => valueString)).toEqual([
      'Demo Health Plan',
      'Demo PPO',
      'E0424',
    ]);
  });

  test('a value set comes pinned and expanded today [dtr oper-15, oper-16]', async () => {
    const [bundle] = bundlesIn(await fetch(order('327361', SYSTEM.rxnorm)));
    const { url, version, expansion } = resourceOf(bundle, 'ValueSet');
    expect([
      bundle.entry[0].resource.item[1].answerValueSet,
      expansion.total,
      Date.now() - Date.parse(expansion.timestamp) < 3_600_000,
    ]).toEqual([`${url}|${version}`, 3, true]);
  });

  test('selectors add up, but from 2.2 canonicals narrow; an unknown one is a warning [dtr oper-9]', async () => {
    const answer = await fetch(
      KNEE,
      order('E0424'),
      order('E0431'),
      canonical(OXYGEN),
      canonical(form('none')),
    );
    expect([answer.status, formsIn(answer), issuesIn(answer)]).toEqual([
      200,
      [OXYGEN, ...(release === '2.2' ? [] : [`${form('knee-imaging')}|1.0.0`])],
      [expect.stringMatching(/^warning: .*none/)],
    ]);
  });

  test('a pended request gives a context, for its own provider alone', async () => {
    const [own, other] = [await signIn(payer), await signIn(payer, { npis: [OTHER_NPI] })];
    const { reference } = await pend(own, release, { items: [{ service: hcpcs('E0424') }] });
    const context = [{ name: 'context', valueString: `${reference}-1` }];
    expect([
      formsIn(await fetchPackage(own, context, release)),
      (await fetchPackage(other, [coverage(), ...context], release)).status,
    ]).toEqual([[OXYGEN], 404]);
    const withCoverage = async (member) =>
      (await fetchPackage(own, [coverage(member), ...context], release)).status;
    expect([await withCoverage(ADULT), await withCoverage(CHILD)]).toEqual([200, 422]);
  });

  test('no coverage and no selector are refused, and from 2.2 so is a coverage that is not known', async () => {
    const answers = [
      await fetchPackage(payer, [KNEE], release),
      await fetch(),
      await fetchPackage(payer, [coverage({ ...ADULT, id: 'X', subscriberId: 'X' }), KNEE], release),
    ];
    expect(answers.map(({ status }) => status)).toEqual([400, 400, release === '2.2' ? 422 : 200]);
    expect(answers.map(({ text }) => text)).toEqual(
      [/coverage/, /dtr-1/, /No member/].map((cause) => expect.stringMatching(cause)),
    );
  });

  test('errors can be logged, by either spelling', async () => {
    const outcome = {
      resourceType: 'OperationOutcome',
      issue: [{ severity: 'error', code: 'exception', diagnostics: 'Private words' }],
    };
    for (const [first, second] of [
      ['questionnaire', 'operationOutcome'],
      ['Questionnaire', 'OperationOutcome'],
    ])
      expect(
        (
          await payer.post(
            `/v${release}/fhir/Questionnaire/$log-questionnaire-errors`,
            parameters([
              { name: first, valueCanonical: OXYGEN },
              { name: second, resource: outcome },
            ]),
          )
        ).status,
      ).toBe(200);
    expect(
      [(await payer.get('/admin/forms/errors?count=1')).text, payer.logs.join()].map((text) =>
        text.includes('Private words'),
      ),
    ).toEqual([true, false]);
  });
});

test("changedsince leaves out what has not changed, in HealthLake's spelling too", async () => {
  const since = async (parameter) =>
    formsIn(await fetchPackage(payer, [coverage(), canonical(OXYGEN), parameter]));
  expect([
    await since({ name: 'changedsince', valueInstant: '2099-01-01T00:00:00Z' }),
    await since({ name: 'changedSince', valueDateTime: '2099-01-01' }),
    await since({ name: 'changedSince', valueDateTime: '2020-01-01T00:00:00Z' }),
  ]).toEqual([[], [], [OXYGEN]]);
});

test('each call is recorded as a metric, and the scope may be in lower case', async () => {
  const app = await signIn(payer, {}, 'system/questionnaire.rs');
  await fetchPackage(app, [coverage(), order('E0424')]);
  await fetchPackage(app, [coverage()]);
  expect((await payer.get('/admin/forms/metrics?count=2')).body.items).toMatchObject([
    { clientId: app.clientId, content: { action: [{ actionDetail: 'qpackage', httpResponse: 400 }] } },
    {
      content: {
        source: 'payer-src',
        orderItem: [hcpcs('E0424')],
        questionnaire: [{ reference: OXYGEN, adaptive: false }],
      },
    },
  ]);
});

test('content can be read, searched and expanded', async () => {
  const found = async (path) =>
    (await payer.get(`/fhir/${path}`)).body.entry?.map(({ resource }) => resource.name);
  expect([
    await found(`Questionnaire?url=${OXYGEN}`),
    await found('Library?name=meas'),
    await found('ValueSet?status=draft'),
  ]).toEqual([['HomeOxygen'], ['Measurements'], undefined]);
  expect((await payer.get('/fhir/Questionnaire/knee-imaging')).body.item).toBeUndefined();
  const url = 'http://demoplan.test/ValueSet/first-line-drugs';
  const codes = ({ body: { expansion } }) => [expansion.total, expansion.contains.map(({ code }) => code)];
  expect(codes(await payer.get(`/fhir/ValueSet/$expand?url=${url}&offset=1&count=1`))).toEqual([3, ['9524']]);
  expect(
    codes(
      await payer.post(
        '/fhir/ValueSet/$expand',
        parameters([
          { name: 'url', valueUri: `${url}|1.0.0` },
          { name: 'filter', valueString: 'METHO' },
        ]),
      ),
    ),
  ).toEqual([1, ['6851']]);
  expect((await payer.get(`/fhir/ValueSet/$expand?url=${url}|9`)).status).toBe(404);
  const { resource } = (await payer.get('/v2.2/fhir/metadata')).body.rest[0];
  expect(resource.find(({ type }) => type === 'Questionnaire').operation.map(({ name }) => name)).toEqual([
    'questionnaire-package',
    'next-question',
    'log-questionnaire-errors',
  ]);
});

test.each([
  [{ 'oxygen-saturation': 'low' }, /oxygen-saturation/],
  [{ portable: true }, /portable-hours.*required/],
  [{ portable: false, 'portable-hours': { valueInteger: 2 } }, /conditions are not met/],
  [{ invented: true }, /invented/],
  [{ 'oxygen-saturation': 0.97 }, /oxygen-saturation/],
  [
    {
      portable: true,
      'portable-hours': {
        extension: [
          { url: 'http://hl7.org/fhir/StructureDefinition/data-absent-reason', valueCode: 'unknown' },
        ],
      },
    },
    /portable-hours.*required/,
  ],
])('answers in a request are checked against their form: %j', async (values, cause) => {
  const { status, text } = await payer.submit(
    request({ items: [{ service: hcpcs('E0424') }], evidence: [answers(values)] }),
  );
  expect([status, text]).toEqual([400, expect.stringMatching(cause)]);
});

test('a coded answer decides the drug', async () => {
  const submit = async (code) => {
    const evidence = [
      answers(
        { tried: { valueCoding: { system: SYSTEM.rxnorm, code } }, 'tb-negative': true },
        form('biologic-drug'),
      ),
    ];
    const { status, body } = await payer.submit(
      request({
        items: [
          {
            service: concept(hl7('data-absent-reason'), 'not-applicable'),
            order: orders.medication(concept(SYSTEM.rxnorm, '327361')),
          },
        ],
        evidence,
      }),
    );
    return status === 200 ? codesOf(body)[0] : status;
  };
  expect([await submit('6851'), await submit('9524'), await submit('1')]).toEqual(['A1', 'A4', 400]);
});

test("a sender's own copy of a form never stands in for ours", async () => {
  const absent = {
    extension: [{ url: 'http://hl7.org/fhir/StructureDefinition/data-absent-reason', valueCode: 'unknown' }],
  };
  const item = [
    { linkId: 'oxygen-saturation', type: 'decimal' },
    { linkId: 'recent-visit', type: 'string' },
  ];
  const contained = [
    {
      resourceType: 'Questionnaire',
      id: 'f',
      url: form('home-oxygen'),
      derivedFrom: [null],
      _derivedFrom: [absent],
      status: 'active',
      item,
    },
  ];
  const evidence = [{ ...answers({ 'oxygen-saturation': 85, 'recent-visit': 'yes' }, '#f'), contained }];
  const { status, text } = await payer.submit(request({ items: [{ service: hcpcs('E0424') }], evidence }));
  expect([status, text]).toEqual([400, expect.stringContaining('recent-visit')]);
});
