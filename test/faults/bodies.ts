import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { CompactSign, decodeJwt } from 'jose';
import { SYSTEM } from '../../src/fhir/systems.js';
import { JWT_BEARER } from '../../src/payer/access/request-token.js';
import { packagePath } from '../../src/platform/package-root.js';
import { attach, BYPASS, documentBundle, file, said, submission, tasksOf } from '../support/cdex.js';
import { assertion, keyPair, register, signIn } from '../support/clients.js';
import * as crd from '../support/crd.js';
import * as dtr from '../support/dtr.js';
import {
  byNumber,
  CANCELLED,
  decide,
  inquiry,
  PENDS,
  pend,
  subscribe,
  subscription,
  update,
} from '../support/lifecycle.js';
import * as members from '../support/members.js';
import {
  ADULT,
  answers,
  CLINIC_NPI,
  cpt,
  hcpcs,
  note,
  OXYGEN_FORM,
  orders,
  request,
} from '../support/pas.js';
import { gfe } from '../support/pct.js';

export const seedText = (name) => readFileSync(packagePath(`seed/${name}`), 'utf8');
const seedJson = (name) => JSON.parse(seedText(`${name}.json`));
const fhir = (release, path) => `/v${release}/fhir/${path}`;
const parameters = (values) =>
  dtr.parameters(Object.entries(values).map(([name, value]) => ({ name, ...value })));
const [FORM, ASYNC] = ['application/x-www-form-urlencoded', { Prefer: 'respond-async' }];
const KEY = keyPair();
const PERIOD = { start: '2030-03-01', end: '2030-04-01' };
const reviewer = { name: 'Test reviewer', npi: CLINIC_NPI, specialty: 'Surgery' };

export const TABLES = {
  members: seedText('members.csv'),
  fees: seedText('fees.csv'),
  network: seedText('network.csv'),
  accumulators: seedText('accumulators.csv'),
  decisions: `request_id,plan,urgency,received,decided,outcome,extended,appeal,drug
F1,demo-ppo,standard,2026-03-04 08:00,2026-03-06 10:00,approved,,,
F2,demo-ppo,expedited,2026-03-04 08:00,2026-03-05 20:00,approved,yes,,yes
F3,demo-ppo,standard,2026-03-04,2026-03-05,denied,,overturned,
`,
  exemptions: `npi,code,plan,effective_from,effective_to,reason
1999999976,70551-70553,demo-ppo,2026-01-01,2026-12-31,Gold card
1999999976,27130,,,,
`,
  authorizations: `request_id,member_id,plan,code,outcome,received,decided,start,end,quantity,unit,npi,source,former_payer,diagnoses
V1,DEMO1002,demo-ppo,98940,approved,2026-03-04,2026-03-05,2026-03-06,2026-04-04,6,visits,1999999984,fax,,M54.50
V1,DEMO1002,demo-ppo,98941,denied,2026-03-04,2026-03-05,,,,,1999999984,fax,,
V2,DEMO1002,demo-ppo,J0178,partial,,2026-01-05,2026-01-06,2026-06-30,2.5,mg,,,Old Plan,
`,
};

const submit = (write) => async (scene) => ({
  path: fhir(scene.release, 'Claim/$submit'),
  body: await write(scene),
});

/** With a trace number of its own, or it would be taken for a repeat. */
const seedRequest = (name) =>
  submit(() => {
    const bundle = seedJson(name);
    for (const identifier of [bundle.identifier, bundle.entry[0].resource.identifier[0]])
      identifier.value = randomUUID();
    return bundle;
  });

const hookAt = (mock) => subscription(`${mock.url}/notifications`, { end: '2099-01-01T00:00:00Z' });

const review =
  (verb, body, before) =>
  async ({ payer, release }) => {
    const { reference } = await pend(payer, release);
    await before?.(payer, reference);
    return { path: `/admin/authorizations/${reference}/${verb}`, body: { reviewer, ...body }, reference };
  };
const refuse = (payer, reference) =>
  decide(payer, reference, 'denied', { ground: 'not-necessary', reason: 'Not needed.' });
const ruling = (item) => review('decision', { version: 1, items: [{ sequence: 1, ...item }] });

const attachment =
  (path, contents, options) =>
  async ({ payer, mock, release }) => {
    const { reference } = await pend(payer, release, { items: [BYPASS] });
    return { path: fhir(release, path), body: submission(reference, contents(mock), options), reference };
  };

const FOR_CLAIM = {
  memberId: ADULT.id,
  reference: 'CLAIM-1',
  organizationNpi: CLINIC_NPI,
  serviceDate: '2026-01-15',
  due: '2099-01-01',
  note: 'Please send it.',
  documents: [{ loinc: '34117-2', name: 'History', lines: [1, 2] }],
};
const BY_QUERY = {
  memberId: ADULT.id,
  npi: CLINIC_NPI,
  query: 'Condition?clinical-status=active',
  due: '2099-01-01',
};

async function openTask(payer, kind, body) {
  const { id } = (await payer.post(`/admin/${kind}-requests`, body)).body;
  return (await tasksOf(payer, `_id=${id}`))[0];
}

const newTask =
  (kind, asked) =>
  async ({ payer }) => {
    const { id, meta, ...body } = await openTask(payer, kind, asked);
    for (const identifier of body.identifier ?? []) identifier.value = randomUUID();
    return { path: '/fhir/Task', body };
  };

const questionnairePackage =
  (path) =>
  ({ release }) => ({
    path: fhir(release, path),
    body: dtr.parameters([
      dtr.coverage(),
      dtr.KNEE,
      dtr.canonical(OXYGEN_FORM),
      { name: 'changedsince', valueDateTime: '2020-01-01T00:00:00Z' },
    ]),
  });

const nextQuestion =
  (path) =>
  async ({ payer, release }) => {
    const [response] = await dtr.walk(payer, [], release);
    const asked = response.contained[0].item.filter(({ required }) => required);
    const values = Object.fromEntries(
      asked.map(({ linkId, type }) => [linkId, type === 'boolean' ? false : 6]),
    );
    return { path: fhir(release, path), body: dtr.answering(response, values) };
  };

const HOOKS = {
  'order-select': () => [crd.service(), crd.drug()],
  'order-sign': () => [crd.device(), crd.service(cpt('73721'), { occurrencePeriod: PERIOD })],
  'order-dispatch': () => [crd.service()],
  'appointment-book': () => [crd.appointment()],
  'encounter-start': () => [crd.encounter()],
  'encounter-discharge': () => [crd.encounter()],
};

const hookSamples = Object.entries(HOOKS).flatMap(([hook, resources]) => {
  const call = ({ mock, release }) => ({
    path: `/v${release}/cds-services/${hook}`,
    body: crd.hookCall(hook, resources(), {
      release,
      fhirServer: `${mock.url}/fhir`,
      fhirAuthorization: {
        access_token: crd.EHR_TOKEN,
        token_type: 'Bearer',
        expires_in: 300,
        scope: 'user/*.rs',
        subject: 'payer',
      },
    }),
  });
  const feedback = async (scene) => {
    const { path, body } = call(scene);
    const { cards } = (await scene.payer.post(path, body)).body;
    const given = {
      card: cards?.[0]?.uuid ?? randomUUID(),
      outcome: 'overridden',
      outcomeTimestamp: '2026-01-15T09:30:00Z',
      acceptedSuggestions: [{ id: 'first' }],
      overrideReason: { reason: { code: 'other' }, userComment: 'Not now' },
    };
    return { path: `${path}/feedback`, body: { feedback: [given] } };
  };
  return [
    [`crd.${hook}`, [call]],
    [`crd.${hook}-feedback`, [feedback]],
  ];
});

const EXPORT = parameters({
  _since: { valueInstant: '2020-01-01T00:00:00Z' },
  _until: { valueInstant: '2099-01-01T00:00:00Z' },
  _type: { valueString: 'Patient,Coverage' },
  _outputFormat: { valueString: 'ndjson' },
});

const tokenForm = (client_assertion) =>
  String(
    new URLSearchParams({
      grant_type: 'client_credentials',
      scope: 'system/*.cruds',
      client_assertion_type: JWT_BEARER,
      client_assertion,
    }),
  );

const clientDetails = (mock) => ({
  name: 'A clinic',
  role: 'provider',
  contact: 'The front desk',
  npis: ['1111111112'],
  jwks: { keys: [KEY.jwk] },
  scopes: ['system/Claim.c'],
  release: '2.1',
  endpoints: [`${mock.url}/notifications`],
});

const table = (name) => [() => ({ path: `/admin/${name}/import`, body: TABLES[name], type: 'text/csv' })];

/**
 * For each operation, the makers of valid calls. One is given `{payer, mock, release}`, sets up what its call needs,
 * and gives `{path, body}`. It may add `type`, `headers`, the `client` that calls, the `reference` of the
 * authorization that the call changes, and `wrap`, which makes the request's body from the mutated text.
 */
export const SAMPLES = {
  'pas.submit': [
    ...['inpatient-stay', 'bypass-surgery', 'mixed-items', 'home-oxygen'].map((name) =>
      seedRequest(`requests/${name}`),
    ),
    submit(() =>
      request({
        items: [
          {
            ...PENDS,
            servicedPeriod: PERIOD,
            quantity: { value: 2 },
            unitPrice: { value: 10, currency: 'USD' },
          },
          { service: hcpcs('G0154'), servicedDate: '2030-03-01', quantity: { value: 2 } },
          { service: hcpcs('E0424'), order: orders.device(hcpcs('E0424')) },
        ],
        evidence: [note(), answers({ 'oxygen-saturation': 85, portable: false })],
      }),
    ),
    submit(async ({ payer, release }) => {
      const { bundle } = await pend(payer, release, { items: [PENDS, BYPASS] });
      return update(bundle, {
        items: [
          { ...PENDS, servicedPeriod: PERIOD },
          { ...BYPASS, ...CANCELLED },
        ],
      });
    }),
  ],
  'pas.inquire': [
    async ({ payer, release }) => {
      const [item] = byNumber((await pend(payer, release)).reference);
      return {
        path: fhir(release, 'Claim/$inquire'),
        body: inquiry({ items: [{ ...item, servicedPeriod: PERIOD }] }),
      };
    },
  ],
  'pas.subscriptionStatusesByPost': [
    ({ release }) => ({
      path: fhir(release, 'Subscription/$status'),
      body: parameters({ id: { valueId: randomUUID() }, status: { valueCode: 'active' } }),
    }),
  ],
  'pas.subscriptionStatusByPost': [
    async ({ payer, mock, release }) => ({
      path: `${await subscribe(payer, hookAt(mock), release)}/$status`,
      body: parameters({ status: { valueCode: 'active' } }),
    }),
  ],
  'pas.subscriptionEventsByPost': [
    async ({ payer, mock, release }) => ({
      path: `${await subscribe(payer, hookAt(mock), release)}/$events`,
      body: parameters({
        eventsSinceNumber: { valueString: '1' },
        eventsUntilNumber: { valueString: '5' },
        content: { valueCode: 'full-resource' },
      }),
    }),
  ],
  'pas.createSubscription': [
    ({ mock, release }) => {
      const body = hookAt(mock);
      body.channel.header = [`X-Trace: ${randomUUID()}`];
      return { path: fhir(release, 'Subscription'), body };
    },
  ],
  'pas.updateSubscription': [
    async ({ payer, mock, release }) => {
      const path = await subscribe(payer, hookAt(mock), release);
      return { path, body: { ...hookAt(mock), id: path.split('/').at(-1) } };
    },
  ],
  'pct.submit': [
    ({ release }) => ({ path: fhir(release, 'Claim/$gfe-submit'), body: gfe([{}], { release }) }),
    ({ release }) => ({
      path: fhir(release, 'Claim/$gfe-submit'),
      body: gfe([{}, { type: 'institutional' }], { release }),
    }),
    () => ({ path: '/fhir/Claim/$gfe-submit', body: seedJson('estimates/knee-imaging') }),
  ],
  'cdex.submitAttachment': [
    attachment('$submit-attachment', () => [{ resource: note(), lines: [1] }, documentBundle()], {
      final: true,
    }),
    attachment('$submit-attachment', (mock) => [
      file({ contentType: 'text/plain', url: `${mock.url}/note` }),
    ]),
    attachment('$submit-attachment', () => [
      {
        ...file({ contentType: 'text/plain', url: '#scan' }),
        description: 'A scan',
        contained: [{ resourceType: 'Binary', id: 'scan', contentType: 'text/plain', data: 'bm90ZXMu' }],
      },
    ]),
    attachment('$submit-attachment', () => [answers({ 'oxygen-saturation': 85, portable: false })]),
  ],
  'cdex.submitClaimAttachment': [
    attachment('Claim/$submit-attachment', () => [note()], { attachTo: 'claim' }),
  ],
  'cdex.createTask': [newTask('attachment', FOR_CLAIM), newTask('data', BY_QUERY)],
  'cdex.updateTask': [
    async ({ payer }) => {
      const task = await openTask(payer, 'data', BY_QUERY);
      return {
        path: `/fhir/Task/${task.id}`,
        headers: { 'If-Match': `W/"${task.meta.versionId}"` },
        body: {
          ...task,
          status: 'completed',
          executionPeriod: PERIOD,
          contained: [...(task.contained ?? []), { ...note(), subject: undefined, id: 'found' }],
          output: [
            {
              type: {
                coding: [
                  { system: 'http://hl7.org/fhir/us/davinci-hrex/CodeSystem/hrex-temp', code: 'data-value' },
                ],
              },
              valueReference: { reference: '#found' },
            },
          ],
        },
      };
    },
  ],
  'dtr.package': [
    questionnairePackage('Questionnaire/$questionnaire-package'),
    () => ({ path: '/fhir/Questionnaire/$questionnaire-package', body: seedJson('packages/home-oxygen') }),
  ],
  'dtr.packageAtBase': [questionnairePackage('$questionnaire-package')],
  'dtr.nextQuestion': [nextQuestion('Questionnaire/$next-question')],
  'dtr.nextQuestionAtBase': [nextQuestion('$next-question')],
  'dtr.nextQuestionAdaptive': [nextQuestion('adaptive/Questionnaire/$next-question')],
  'dtr.nextQuestionAdaptiveAtBase': [nextQuestion('adaptive/$next-question')],
  'dtr.nextQuestionAtAdaptiveUrl': [nextQuestion('adaptive')],
  'dtr.logErrors': [
    () => ({
      path: '/fhir/Questionnaire/$log-questionnaire-errors',
      body: parameters({
        questionnaire: { valueCanonical: `${OXYGEN_FORM}|1` },
        operationOutcome: {
          resource: {
            resourceType: 'OperationOutcome',
            issue: [{ severity: 'error', code: 'exception', diagnostics: 'The CQL failed.' }],
          },
        },
      }),
    }),
  ],
  ...Object.fromEntries(hookSamples),
  'dtr.expandByPost': [
    ({ release }) => ({
      path: fhir(release, 'ValueSet/$expand'),
      body: parameters({
        url: { valueUri: seedJson('forms/first-line-drugs').url },
        filter: { valueString: 'a' },
        offset: { valueInteger: 0 },
        count: { valueInteger: 2 },
      }),
    }),
  ],
  'hrex.memberMatch': [
    async ({ payer, release }) => ({
      client: await members.asPayer(payer),
      path: fhir(release, 'Patient/$member-match'),
      body: members.matchBody(members.ADULT),
    }),
  ],
  'pdex.bulkMemberMatch': [
    async ({ payer, release }) => ({
      client: await members.asPayer(payer),
      path: fhir(release, 'Group/$bulk-member-match'),
      headers: ASYNC,
      body: members.bulkBody([members.matchParts(members.ADULT)]),
    }),
  ],
  'pdex.providerMemberMatch': [
    async ({ payer }) => ({
      client: await signIn(payer),
      path: fhir('2.2', 'Group/$provider-member-match'),
      headers: ASYNC,
      body: members.bulkBody([members.matchParts(members.ADULT, { attestedBy: CLINIC_NPI })]),
    }),
  ],
  'pdex.exportGroup': [
    async ({ payer }) => {
      const client = await members.asPayer(payer);
      const { groups } = await members.bulkMatch(client, [members.matchParts(members.CHILD)]);
      return {
        client,
        path: `/fhir/Group/${groups.match.id}/$davinci-data-export`,
        headers: ASYNC,
        body: EXPORT,
      };
    },
  ],
  'pdex.exportPatientsByPost': [
    async ({ payer }) => {
      const client = await members.asPayer(payer);
      const reference = `Patient/${members.outcomeOf(await members.match(client, members.CHILD))}`;
      const parameter = [...EXPORT.parameter, { name: 'patient', valueReference: { reference } }];
      return { client, path: '/fhir/Patient/$export', headers: ASYNC, body: dtr.parameters(parameter) };
    },
  ],
  validate: [
    ({ release }) => ({ path: fhir(release, 'Bundle/$validate'), body: seedJson('requests/home-oxygen') }),
    ({ release }) => ({
      path: fhir(release, 'Questionnaire/$validate'),
      body: seedJson('forms/home-oxygen'),
    }),
  ],
  'auth.token': [
    async ({ payer }) => ({
      path: '/auth/token',
      type: FORM,
      body: tokenForm(await assertion(payer, await register(payer, {}, KEY))),
    }),
    async ({ payer }) => ({
      path: '/auth/token',
      type: FORM,
      body: decodeJwt(await assertion(payer, await register(payer, {}, KEY))),
      wrap: async (claims) =>
        tokenForm(
          await new CompactSign(Buffer.from(claims))
            .setProtectedHeader({ alg: KEY.alg, kid: KEY.kid, typ: 'JWT' })
            .sign(KEY.privateKey),
        ),
    }),
  ],
  'auth.introspect': [
    async ({ payer }) => ({
      path: '/auth/introspect',
      type: FORM,
      body: `token=${(await signIn(payer)).token}`,
    }),
  ],
  'auth.register': [({ mock }) => ({ path: '/auth/register', body: clientDetails(mock) })],
  'admin.addClient': [
    ({ mock }) => ({
      path: '/admin/clients',
      body: { ...clientDetails(mock), fhirBase: `${mock.url}/fhir`, hookIssuer: randomUUID(), lenient: true },
    }),
  ],
  'admin.changeClient': [
    async ({ payer, mock }) => ({
      path: `/admin/clients/${(await register(payer, {}, KEY)).clientId}`,
      body: { ...clientDetails(mock), hookIssuer: randomUUID(), hookTenant: 'north' },
    }),
  ],
  'admin.decision': [
    ruling({
      outcome: 'modified',
      quantity: 2,
      period: PERIOD,
      service: { system: SYSTEM.cpt, code: '27446' },
      reason: 'Less will do.',
    }),
    ruling({ outcome: 'denied', ground: 'not-necessary', reason: 'Not needed.', reference: 'UM-1' }),
    ruling({
      outcome: 'more-information',
      documents: [{ loinc: '34117-2', name: 'History' }],
      questionnaire: OXYGEN_FORM,
    }),
  ],
  'admin.appeal': [
    review(
      'appeal',
      { items: [{ sequence: 1, outcome: 'overturned', quantity: 2, period: PERIOD, reason: 'New facts.' }] },
      refuse,
    ),
  ],
  'admin.appeal-request': [
    review('appeal-request', { items: [{ sequence: 1 }], expedited: true, reason: 'New facts.' }, refuse),
  ],
  'admin.reopen': [review('reopen', { items: [{ sequence: 1 }], reason: 'A mistake.' }, refuse)],
  'admin.dates': [review('dates', { items: [{ sequence: 1, period: PERIOD }], reason: 'Moved.' }, decide)],
  'admin.void': [review('void', { items: [{ sequence: 1 }], reason: 'Sent twice.' })],
  'admin.extension': [review('extension', { ground: 'information-needed', days: 5 })],
  'admin.expedite': [review('expedite', {})],
  'admin.joinAttachment': [
    async ({ payer }) => {
      const { reference } = await pend(payer, '2.1', { items: [BYPASS] });
      const [, id] = /as (\S+) and/.exec(said(await attach(payer, randomUUID())));
      return { path: `/admin/attachments/${id}/join`, body: { preAuthRef: reference }, reference };
    },
  ],
  'admin.attachmentRequest': [() => ({ path: '/admin/attachment-requests', body: FOR_CLAIM })],
  'admin.dataRequest': [
    () => ({ path: '/admin/data-requests', body: { ...BY_QUERY, claim: 'C-1', reason: 'An audit' } }),
  ],
  'admin.setMemberFlags': [
    () => ({
      path: '/admin/members/DEMO2001/flags',
      body: { providerOptOut: true, payerOptOut: false, sensitive: true },
    }),
  ],
  'admin.import-fees': table('fees'),
  'admin.import-network': table('network'),
  'admin.import-accumulators': table('accumulators'),
  'admin.import-decisions': table('decisions'),
  'admin.import-exemptions': table('exemptions'),
  'admin.import-authorizations': table('authorizations'),
  // Last, as it changes the members whom the others name.
  'admin.importMembers': table('members'),
};
