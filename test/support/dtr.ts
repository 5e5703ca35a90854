import { PatientSource } from 'cql-exec-fhir';
import cql from 'cql-execution';
import { hl7, SYSTEM } from '../../src/fhir/systems.js';
import { dtr } from '../../src/profiles/dtr/urls.js';
import { ADULT, concept, request, resourceOf, resourcesOf } from './pas.js';

export const form = (name) => `http://demoplan.test/Questionnaire/${name}`;

export function coverage(member = ADULT) {
  const { relationship, ...rest } = resourceOf(request({ member }), 'Coverage');
  return {
    name: 'coverage',
    resource: { ...rest, relationship: concept(hl7('subscriber-relationship'), 'self') },
  };
}

export const order = (code, system = SYSTEM.hcpcs) => ({
  name: 'order',
  resource: {
    resourceType: 'ServiceRequest',
    id: `order-${code}`,
    status: 'draft',
    intent: 'order',
    code: concept(system, code),
    subject: { reference: 'Patient/member' },
    authoredOn: '2026-01-15',
    requester: { reference: 'Practitioner/prescriber' },
  },
});

export const KNEE = order('73721', SYSTEM.cpt);
export const canonical = (valueCanonical) => ({ name: 'questionnaire', valueCanonical });
export const parameters = (parameter) => ({ resourceType: 'Parameters', parameter });

export const fetchPackage = (client, parameter, release = '2.1') =>
  client.post(`/v${release}/fhir/Questionnaire/$questionnaire-package`, parameters(parameter));

export const bundlesIn = ({ body }) =>
  body.parameter.map(({ resource }) => resource).filter(({ resourceType }) => resourceType === 'Bundle');
export const formsIn = (answer) =>
  bundlesIn(answer).map(({ entry: [{ resource }] }) => `${resource.url}|${resource.version}`);
export const issuesIn = ({ body }) =>
  body.parameter
    .flatMap(({ resource }) => resource.issue ?? [])
    .map(({ severity, diagnostics }) => `${severity}: ${diagnostics}`);

export const elmIn = (bundle) =>
  resourcesOf(bundle, 'Library').map(({ content }) => JSON.parse(Buffer.from(content[1].data, 'base64')));

/** Runs a package's first library on a record whose first resource is the Patient, as a DTR app does. */
export async function runElm([main, ...others], record, source = PatientSource.FHIRv401(), now = new Date()) {
  source.loadBundles([{ resourceType: 'Bundle', entry: record.map((resource) => ({ resource })) }]);
  const library = new cql.Library(main, new cql.Repository({ ...others }));
  return (await new cql.Executor(library).exec(source, cql.DateTime.fromJSDate(now, 0))).patientResults[
    record[0].id
  ];
}

/** The response with these answers, in place of any that it had to the same questions. */
export function answering(response, values) {
  const extension = [
    {
      url: dtr('information-origin'),
      extension: [
        { url: 'source', valueCode: 'manual' },
        {
          url: 'author',
          extension: [{ url: 'practitioner', valueReference: { reference: 'Practitioner/prescriber' } }],
        },
      ],
    },
  ];
  const given = Object.entries(values).map(([linkId, value]) => ({
    linkId,
    answer: [{ extension, [typeof value === 'boolean' ? 'valueBoolean' : 'valueInteger']: value }],
  }));
  return {
    ...response,
    item: [...(response.item ?? []).filter(({ linkId }) => !(linkId in values)), ...given],
  };
}

/** Posts to where the form itself says. */
export function nextQuestion(client, response) {
  const { valueUrl } = response.contained[0].extension.find(({ url }) =>
    url.endsWith('questionnaireAdaptive'),
  );
  return client.post(`${valueUrl}/Questionnaire/$next-question`, response);
}

export const asked = (response) => response.contained[0].item.map(({ linkId }) => linkId);

/** The knee form from its package to its end, with each step's answers. */
export async function walk(client, steps, release = '2.1') {
  const draft = resourceOf(
    bundlesIn(await fetchPackage(client, [coverage(), KNEE], release))[0],
    'QuestionnaireResponse',
  );
  const responses = [(await nextQuestion(client, draft)).body];
  for (const values of steps)
    responses.push((await nextQuestion(client, answering(responses.at(-1), values))).body);
  return responses;
}

/** As a provider's system puts it into a request: without the references that mean nothing outside its own server. */
export function forRequest(response) {
  const text = JSON.stringify({
    ...response,
    id: 'answers',
    extension: response.extension?.filter(({ url }) => url !== dtr('qr-context')),
  });
  return JSON.parse(text, (key, value) =>
    key === 'extension' && value[0]?.url === dtr('information-origin') ? undefined : value,
  );
}
