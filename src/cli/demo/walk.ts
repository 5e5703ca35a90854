// The demo's clients: a walk of one order through the guides (this file), and the sample cases of the review queue.

import type {
  Bundle,
  ClaimResponse,
  DeviceRequest,
  Extension,
  OperationOutcome,
  Parameters,
  Questionnaire,
  Resource,
  Subscription,
} from '@medplum/fhirtypes';
import { codeIn, extensionOf } from '../../fhir/elements.js';
import { valuesAt } from '../../fhir/json.js';
import { COVERAGE_INFORMATION } from '../../profiles/crd/urls.js';
import { pasExtension } from '../../profiles/pas/urls.js';
import { type Inbox, openInbox, post, sample } from './clinic.js';

type Tell = (guide: string, text: string) => void;

const resourcesIn = (bundle: unknown, type: string): Resource[] =>
  (valuesAt(bundle, 'entry.resource') as Resource[]).filter(({ resourceType }) => resourceType === type);

/** Such as `A4 (Pended)`. */
function actionIn(bundle: unknown): string | undefined {
  const [response] = resourcesIn(bundle, 'ClaimResponse') as ClaimResponse[];
  const action = extensionOf(response?.item?.[0]?.adjudication[0], pasExtension('reviewAction'));
  const concept = extensionOf(action, pasExtension('reviewActionCode'))?.valueCodeableConcept;
  return concept && `${codeIn(concept)} (${concept.text})`;
}

async function discover(url: string, tell: Tell): Promise<Extension> {
  const { systemActions } = await post<{ systemActions: { resource: DeviceRequest }[] }>(
    `${url}/cds-services/order-sign`,
    sample('hooks/order-sign'),
  );
  const information = extensionOf(systemActions[0]?.resource, COVERAGE_INFORMATION) ?? {
    url: COVERAGE_INFORMATION,
  };
  const said = (name: string): string | undefined => extensionOf(information, name)?.valueCode;
  tell(
    'CRD',
    `An order for home oxygen is signed: ${said('covered')}, ${said('pa-needed')}, ${said('doc-needed')} documentation needed.`,
  );

  const parameter = [
    { name: 'context', valueString: extensionOf(information, 'coverage-assertion-id')?.valueString },
  ];
  const packages = await post<Parameters>(`${url}/fhir/Questionnaire/$questionnaire-package`, {
    resourceType: 'Parameters',
    parameter,
  });
  const bundle = packages.parameter?.[0]?.resource;
  const [form] = resourcesIn(bundle, 'Questionnaire') as Questionnaire[];
  tell(
    'DTR',
    `The assertion id fetches the form "${form?.title}", with ${resourcesIn(bundle, 'Library').length} CQL libraries to fill it.`,
  );
  return information;
}

/** The sample request, with CRD's answer on its order, and answers just short of the policy's. */
function requestWith(information: Extension): Bundle {
  const request = sample<Bundle>('requests/home-oxygen');
  const answers = {
    'oxygen-saturation': { valueDecimal: 89 },
    'arterial-po2': { valueDecimal: 58 },
    'recent-visit': { valueBoolean: true },
  };
  Object.assign(resourcesIn(request, 'DeviceRequest')[0] ?? {}, { extension: [information] });
  Object.assign(resourcesIn(request, 'QuestionnaireResponse')[0] ?? {}, {
    item: Object.entries(answers).map(([linkId, answer]) => ({ linkId, answer: [answer] })),
  });
  return request;
}

async function authorize(url: string, information: Extension, inbox: Inbox, tell: Tell): Promise<void> {
  const subscription = sample<Subscription>('follow-ups/subscription');
  await post(`${url}/fhir/Subscription`, {
    ...subscription,
    channel: { ...subscription.channel, endpoint: inbox.url },
  });
  const response = await post<Bundle>(`${url}/fhir/Claim/$submit`, requestWith(information));
  const [{ preAuthRef } = {}] = resourcesIn(response, 'ClaimResponse') as ClaimResponse[];
  tell('PAS', `The request goes with an oxygen saturation of 89%. ${preAuthRef} is ${actionIn(response)}.`);

  const decide = (reviewed: object) =>
    post<{ status: string; items: { reason?: { text: string } }[] }>(
      `${url}/admin/authorizations/${preAuthRef}/decision`,
      { reviewer: 'Demo reviewer', items: [{ sequence: 1, ...reviewed }] },
    );
  const { items } = await decide({
    outcome: 'more-information',
    documents: [{ loinc: '34117-2', name: 'History and physical note' }],
  });
  tell('Review', `A reviewer opens a Task. ${items[0]?.reason?.text}`);

  const { parameter = [] } = sample<Parameters>('follow-ups/attachment');
  const tracked = parameter.map((each) =>
    each.name === 'TrackingId' ? { ...each, valueIdentifier: { value: preAuthRef } } : each,
  );
  const { issue } = await post<OperationOutcome>(`${url}/fhir/$submit-attachment`, {
    resourceType: 'Parameters',
    parameter: tracked,
  });
  tell('CDex', `The clinic sends the note. ${issue[0]?.diagnostics}`);

  tell('Review', `The reviewer reads it. The request is ${(await decide({ outcome: 'approved' })).status}.`);
  const notified = await inbox.until((message) =>
    [actionIn(resourcesIn(message, 'Bundle')[0])].find((action) => action && action !== actionIn(response)),
  );
  tell('PAS', `The clinic's subscription is notified: ${notified}.`);
}

/**
 * Plays a clinic, a reviewer and another payer against a running server. Each line reports what the server
 * answered.
 */
export async function walk(url: string, tell: Tell): Promise<void> {
  const inbox = await openInbox();
  try {
    await authorize(url, await discover(url, tell), inbox, tell);
  } finally {
    inbox.close();
  }
  const { parameter } = await post<Parameters>(`${url}/fhir/Patient/$member-match`, sample('matches/one'));
  tell('HRex', `Another payer matches the member: ${parameter?.[0]?.valueIdentifier?.value}.`);
}
