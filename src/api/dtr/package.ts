import { randomUUID } from 'node:crypto';
import type { Identifier, Parameters, ParametersParameter } from '@medplum/fhirtypes';
import { instantOf } from '../../fhir/dates.js';
import { present } from '../../fhir/elements.js';
import { outcomeIssue, outcomeOf } from '../../fhir/outcome.js';
import { actsFor, type Caller } from '../../payer/access/caller.js';
import { canonicalOf, isAdaptive } from '../../payer/forms/form.js';
import type { ServedForm } from '../../payer/forms/form-book.js';
import type { Write } from '../../platform/database.js';
import { DTR } from '../../profiles/dtr/urls.js';
import { PACKAGE_REQUEST } from '../../profiles/dtr-messages.js';
import { fhirInput } from '../http/fhir-input.js';
import { defineOperation, type Operation } from '../http/operation.js';
import type { Order } from '../orders.js';
import { onlyNpi } from '../parties.js';
import type { DtrDeps } from './deps.js';
import { DIALECTS, dtrGuide, FOR_APPS } from './dialect.js';
import { measured } from './metrics.js';
import { selectForms } from './select.js';
import { writePackage } from './write-package.js';

/** In whose name a form would ask for authorization. Undefined if a client acts for several, and the order does not say which. */
function requesterOf({ requester }: Order, caller: Caller): string[] | undefined {
  const npi = requester && actsFor(caller, [requester]) ? requester : onlyNpi(caller)?.value;
  return npi ? [npi] : caller.npis === 'any' ? [] : undefined;
}

const work = measured('qpackage', fhirInput<Parameters>(PACKAGE_REQUEST), async (call, deps) => {
  const { caller, release, receivedAt } = call;
  const { resource } = call.body;
  const { subject, forms, orders, warnings, assertionId, pended, isIdentified } = await selectForms(
    resource,
    call,
    deps,
  );
  const since = resource.parameter?.find(({ name }) => name === 'changedsince')?.valueInstant;
  const changed = [...forms].filter(([{ changedAt }]) => !since || changedAt.getTime() > instantOf(since));
  const { bundleName, outcomeName } = DIALECTS[release];
  const writes: Write[] = [];
  // An adaptive form's calls carry no order and no card, so a session keeps those for its determination.
  const beginSession = (form: ServedForm, order: Order | undefined): Identifier | undefined => {
    const { member, enrollment, cardIds: ids = [] } = subject;
    const item = pended?.items.get(form) ?? order?.item;
    const coverage = subject.coverage.reference;
    if (!isAdaptive(form) || !member || !item || !coverage) return undefined;
    const canonical = canonicalOf(form.questionnaire);
    const npis = order && requesterOf(order, caller);
    const session = {
      memberId: member.memberId,
      form: canonical,
      coverage,
      enrollment,
      item,
      assertionId,
      isIdentified,
      pendedId: pended?.id,
      requester:
        order && npis && !pended
          ? { order: order.reference.reference ?? randomUUID(), npis, ids }
          : undefined,
    };
    const { id, write } = deps.formSessions.begin(caller.clientId, session, receivedAt);
    writes.push(write);
    return { system: `${deps.baseUrl}/identifiers/form-session`, value: id };
  };
  const parameter = changed.map(([form, own]): ParametersParameter => {
    const session = beginSession(form, own[0]);
    return {
      name: bundleName,
      resource: writePackage({ form, subject, orders: own.length ? own : orders, session }, call, deps),
    };
  });
  const issues = [...new Set([...warnings, ...changed.flatMap(([{ lacks }]) => lacks)])].map((text) =>
    outcomeIssue('warning', 'not-found', text),
  );
  if (parameter.length === 0 && issues.length === 0) {
    const text = forms.size ? 'No form has changed since then.' : 'No form is needed.';
    issues.push(outcomeIssue('information', 'informational', text));
  }
  if (issues.length) parameter.push({ name: outcomeName, resource: outcomeOf(issues) });
  // A lone package may be the whole answer. HL7's validator fails every Parameters of 2.0.1 that holds one.
  const isBare = release === '2.0' && deps.plan.settings.bare_package_in_2_0 && parameter.length === 1;
  const lone = isBare && issues.length === 0 ? parameter[0]?.resource : undefined;
  return {
    body: lone ?? { resourceType: 'Parameters', parameter },
    forms: changed.map(([form]) => ({
      reference: canonicalOf(form.questionnaire),
      adaptive: isAdaptive(form),
    })),
    orderItem: present(orders.map(({ concept }) => concept)),
    assertionId,
    writes,
  };
});

const operation = {
  name: 'questionnaire-package',
  definition: `${DTR}/OperationDefinition/questionnaire-package`,
};

/** The guide gives the operation both on Questionnaire and at the base. */
export const PACKAGE_OPERATIONS: readonly Operation<DtrDeps>[] = ['Questionnaire', undefined].map(
  (resource) =>
    defineOperation({
      ...work,
      id: resource ? 'dtr.package' : 'dtr.packageAtBase',
      summary: 'Get the forms for an order, a context or a canonical, with all that they need',
      route: `POST [base]${resource ? '/Questionnaire' : ''}/$questionnaire-package`,
      access: FOR_APPS,
      capability: { resource, operation, guide: dtrGuide, endpoint: 'davinci_dtr_qpackage_endpoint' },
      responses: {
        200: 'Parameters with a Bundle for each form, and any warnings. In 2.0 a plan may choose to send a lone Bundle bare.',
        404: 'The context is not known to this client.',
        422: 'The coverage is not known.',
      },
    }),
);
