import type { CodeableConcept } from '@medplum/fhirtypes';
import { coded, codeIn } from '../../fhir/elements.js';
import { nonEmpty } from '../../fhir/json.js';
import { SYSTEM } from '../../fhir/systems.js';
import { codeOfNeed } from '../../payer/authorizations/asks.js';
import type { Ask, Authorization, Item, VersionCause } from '../../payer/authorizations/authorization.js';
import type { Versions } from '../../payer/authorizations/versions.js';
import type { CommonDeps } from '../http/operation.js';
import { businessLine, ourPayer } from '../parties.js';
import { reasonCode } from '../x12.js';
import { QUESTIONNAIRE_LOINC, REJECTIONS } from './codes.js';

const EXCHANGES: Readonly<Partial<Record<VersionCause, string>>> = {
  submitted: 'initial',
  updated: 'update',
  cancelled: 'cancel',
  documented: 'initialDocToPayer',
};
const PLACES: Readonly<Record<string, string>> = {
  '12': 'home',
  '21': 'inpatient',
  '31': 'inpatient',
  '51': 'inpatient',
  '61': 'inpatient',
};

function itemDetail({ requested, decision }: Item, versions: Versions): object {
  const { sequence, services, placeOfService, advised } = requested;
  const own = versions.flatMap((version) =>
    version.items.filter((item) => item.requested.sequence === sequence).map((item) => ({ version, item })),
  );
  const settled =
    decision.outcome === 'pended'
      ? -1
      : own.findLastIndex(({ item }) => item.decision.outcome !== decision.outcome) + 1;
  return {
    item: { coding: nonEmpty(services.flat()) } satisfies CodeableConcept,
    assertionId: advised?.id,
    initialSubmissionTime: own[0]?.version.changedAt,
    finalResponseTime: own[settled]?.version.changedAt,
    responsesRequired: settled < 0 ? undefined : settled + 1,
    locationType: placeOfService && (PLACES[placeOfService] ?? 'outpatient'),
    // The model has no result for a service that needs no authorization.
    result: decision.outcome === 'not-required' ? undefined : decision.outcome,
    denialReason: decision.outcome === 'denied' ? codeIn(reasonCode(decision.reason)) : undefined,
  };
}

function requestedDoc({ number, need, at }: Ask, versions: Versions): object {
  const answered = versions.find(({ asks }) =>
    asks.some((ask) => ask.number === number && ask.status === 'answered'),
  );
  return {
    docRequest: [coded(SYSTEM.loinc, need.kind === 'form' ? QUESTIONNAIRE_LOINC : codeOfNeed(need))],
    timeRequested: at,
    timeSubmitted: answered?.changedAt,
    submissionMethod: answered && (answered.cause === 'documented' ? 'CDex' : 'other'),
  };
}

/** The PASMetricData of one authorization. It names no patient. */
export function pasMetric(versions: Versions, deps: Pick<CommonDeps, 'plan' | 'baseUrl'>): object {
  const { provider, tags, items, asks, rejection }: Authorization = versions.at(-1) ?? versions[0];
  const npi = (value: string | undefined) => value && { system: SYSTEM.npi, value };
  const [group] = provider.principals;
  const [other] = [...provider.tins, ...provider.otherIds].map((value) => ({ value }));
  const rejected = rejection && REJECTIONS[rejection.kind];
  return {
    source: 'payer-src',
    providerId: npi([...provider.npis, ...tags.involved].find((each) => each !== group) ?? group) ?? other,
    groupId: npi(group) ?? other,
    payerId: ourPayer(deps).identifier,
    exchange: versions.map(({ cause, changedAt }) => ({
      type: EXCHANGES[cause] ?? 'subsequent',
      with: 'provider',
      method: 'restful',
      requestTime: changedAt,
      httpResponse: '200',
    })),
    aaaCodes: rejected && [{ loopID: rejected.element, aaaCode: rejected.code }],
    itemDetail: nonEmpty(items.map((item) => itemDetail(item, versions))),
    requestedDoc: nonEmpty(asks.map((ask) => requestedDoc(ask, versions))),
    businessLine: businessLine(items.find(({ plan }) => plan)?.plan, deps),
  };
}
