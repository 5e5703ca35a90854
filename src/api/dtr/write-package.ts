import { randomUUID } from 'node:crypto';
import type {
  Bundle,
  Extension,
  Identifier,
  Questionnaire,
  QuestionnaireItem,
  QuestionnaireResponse,
  QuestionnaireResponseItem,
  Resource,
} from '@medplum/fhirtypes';
import { coded, present } from '../../fhir/elements.js';
import { fixed } from '../../fhir/fixed-json.js';
import { nonEmpty } from '../../fhir/json.js';
import { CORE } from '../../fhir/systems.js';
import { canonicalOf, type Form, isAdaptive } from '../../payer/forms/form.js';
import { nextStep } from '../../payer/forms/next-step.js';
import { dtr } from '../../profiles/dtr/urls.js';
import type { Exchange } from '../http/operation.js';
import type { Order } from '../orders.js';
import type { Subject } from './context.js';
import type { DtrDeps } from './deps.js';
import { DIALECTS } from './dialect.js';
import {
  CONTAINED_ID,
  pinsLibraries,
  writeContained,
  writeQuestionnaire,
  writeValueSet,
} from './write-form.js';

export type PackageContents = Readonly<{
  form: Form;
  subject: Subject;
  orders: readonly Order[];
  session?: Identifier;
}>;

type PrefillValues = ReadonlyMap<unknown, string | undefined>;

/** The qr-context extension cannot point to these. */
const NO_CONTEXT = /^(CommunicationRequest|VisionPrescription)\//;

/** Prefill values by an item's `definition`. None identifies the member, since a card number alone gets a package. */
function prefillValues({ subject, orders }: PackageContents, deps: DtrDeps): PrefillValues {
  const { settings } = deps.plan;
  const [plan] = subject.plans;
  return new Map([
    [`${CORE}Coverage#Coverage.payor`, settings.name],
    [`${CORE}Coverage#Coverage.class.name`, subject.member && plan && settings.plans[plan]?.name],
    [
      `${CORE}Claim#Claim.item.productOrService`,
      orders.flatMap(({ item }) => item.services.flat().map(({ code }) => code)).join(', '),
    ],
  ]);
}

function prefill(
  items: readonly QuestionnaireItem[] = [],
  values: PrefillValues,
  origin: Extension,
): QuestionnaireResponseItem[] {
  return items.flatMap(
    ({ linkId, text, type, definition, item, enableWhen }): QuestionnaireResponseItem[] => {
      if (enableWhen) return [];
      const valueString = type === 'string' && values.get(definition);
      if (valueString) return [{ linkId, text, answer: [{ extension: [origin], valueString }] }];
      const inner = type === 'group' ? prefill(item, values, origin) : [];
      return inner.length ? [{ linkId, text, item: inner }] : [];
    },
  );
}

/** The draft QuestionnaireResponse. All of its references are the caller's own (spec-139). */
function draftResponse(contents: PackageContents, exchange: Exchange, deps: DtrDeps): QuestionnaireResponse {
  const { form, subject, orders, session } = contents;
  const { coverageLink, origin, useSystem } = DIALECTS[exchange.release];
  const adaptive = isAdaptive(form);
  const source = { url: dtr('information-origin'), extension: [{ url: 'source', valueCode: origin }] };
  const contexts = new Map(orders.map(({ reference }) => [reference.reference ?? '', reference]));
  return {
    resourceType: 'QuestionnaireResponse',
    contained: adaptive ? [writeContained(form, exchange, deps)] : undefined,
    extension: [
      { url: dtr(coverageLink), valueReference: subject.coverage },
      ...[...contexts]
        .filter(([name]) => !NO_CONTEXT.test(name))
        .map(([, valueReference]) => ({ url: dtr('qr-context'), valueReference })),
      { url: dtr('intendedUse'), valueCodeableConcept: coded(useSystem, 'withpa') },
    ],
    identifier: session,
    questionnaire: adaptive ? `#${CONTAINED_ID}` : canonicalOf(form.questionnaire),
    status: 'in-progress',
    subject: subject.patient,
    authored: exchange.receivedAt.toISOString(),
    item: adaptive
      ? undefined
      : nonEmpty(prefill(form.questionnaire.item, prefillValues(contents, deps), source)),
  };
}

/** What a package shows of an adaptive form. Only 2.0.1 lets it have items. */
const shownItems = (form: Form, { release }: Exchange, { plan }: DtrDeps): Questionnaire['item'] =>
  release === '2.0' && plan.settings.first_questions_in_2_0
    ? nextStep(form.questionnaire, [], [], form.isGenerated ? () => true : undefined).items
    : undefined;

const packed = new WeakMap<Form, Map<string, Questionnaire>>();

function packedQuestionnaire(form: Form, exchange: Exchange, deps: DtrDeps): Questionnaire {
  const spellings = packed.get(form) ?? new Map<string, Questionnaire>();
  const key = `${exchange.release} ${exchange.fhirBase} ${pinsLibraries(exchange, deps)}`;
  const questionnaire =
    spellings.get(key) ?? writeQuestionnaire(form, exchange, deps, shownItems(form, exchange, deps));
  packed.set(form, spellings.set(key, questionnaire));
  return questionnaire;
}

/** One form's Bundle, with the Questionnaire first (dtrb-1). */
export function writePackage(contents: PackageContents, exchange: Exchange, deps: DtrDeps): Bundle {
  const { form } = contents;
  const { receivedAt, release } = exchange;
  const resources = present<Resource>([
    fixed(packedQuestionnaire(form, exchange, deps)),
    draftResponse(contents, exchange, deps),
    ...form.libraries.map(fixed),
    ...form.valueSets.map((valueSet) => writeValueSet(valueSet, receivedAt, DIALECTS[release].expandBelow)),
  ]);
  return {
    resourceType: 'Bundle',
    meta: { profile: [dtr('DTR-QPackageBundle')] },
    type: 'collection',
    timestamp: receivedAt.toISOString(),
    entry: resources.map((resource) => ({ fullUrl: `urn:uuid:${randomUUID()}`, resource })),
  };
}
