import type { Extension, Practitioner } from '@medplum/fhirtypes';
import { extensionOf, extensionsOf, present } from '../../fhir/elements.js';
import { nonEmpty } from '../../fhir/json.js';
import type { Refusal } from '../../fhir/outcome.js';
import { SYSTEM } from '../../fhir/systems.js';
import { insertHookCalls } from '../../payer/coverage-info/hook-calls.js';
import { isAdaptive } from '../../payer/forms/form.js';
import type { Write } from '../../platform/database.js';
import { countIn } from '../../platform/maps.js';
import { isFrom } from '../../profiles/releases.js';
import type { Exchange } from '../http/operation.js';
import { businessLine, onlyNpi, ourPayer } from '../parties.js';
import type { HookCall } from './call.js';
import type { Chart } from './chart.js';
import type { CrdDeps } from './deps.js';
import type { Ehr } from './ehr.js';
import type { Hook } from './hooks.js';
import type { HookResponse, SystemAction } from './respond.js';

/** As much as is known of a call when it ends. */
export type HookCallFacts = Readonly<{
  hook: Hook;
  call?: HookCall;
  chart?: Chart;
  ehr?: Ehr;
  refusal?: Refusal;
  response?: HookResponse;
  text?: string;
}>;

function resourcesOf({ all }: Chart): object[] {
  const counts = new Map<string, number>();
  for (const { resource, origin } of all)
    if (origin !== 'context') countIn(counts, `${resource.resourceType} ${origin}`, 1);
  return [...counts].map(([key, count]) => ({
    type: key.split(' ')[0],
    count,
    prefetch: key.endsWith('prefetch'),
  }));
}

function coverageInfo(said: Extension, { given }: SystemAction, { forms, plan }: CrdDeps): object {
  const codes = (name: string): string | undefined => extensionOf(said, name)?.valueCode;
  return {
    assertionId: given.id,
    covered: codes('covered'),
    paNeeded: codes('pa-needed'),
    docNeeded: codes('doc-needed'),
    infoNeeded: codes('info-needed'),
    satisfiedId: extensionOf(said, 'satisfied-pa-id')?.valueString,
    businessLine: businessLine(given.said[0]?.plan, { plan }),
    questionnaire: nonEmpty(
      extensionsOf(said, 'questionnaire').map(({ valueCanonical: reference = '' }) => {
        const form = forms.find(reference);
        return { reference, adaptive: form !== undefined && isAdaptive(form), response: false };
      }),
    ),
  };
}

/** CRDMetricData. Release 2.2 has the responses under the request that each is for. */
function metricOf(
  { hook, call, chart, ehr, refusal, response }: HookCallFacts,
  exchange: Exchange,
  deps: CrdDeps,
): object {
  const user = chart?.known(call?.context.userId ?? '')?.resource as Practitioner | undefined;
  const { actions = [], cards = [] } = response ?? {};
  const answer = (action: SystemAction): object => ({
    type: 'coverage-info',
    coverageInfo: action.information.map((said) => coverageInfo(said, action, deps)),
  });
  const shown = cards.map(({ uuid }) => ({ id: uuid, type: 'guideline' }));
  const conceptsOf = ({ target }: SystemAction) => present(target.orders.map(({ concept }) => concept));
  const outcome = isFrom('2.2', exchange.release)
    ? {
        request: nonEmpty(
          actions.map((action, index) => ({
            type: action.target.supplied.resource.resourceType,
            orderDetail: conceptsOf(action)[0],
            response: [answer(action), ...(index ? [] : shown)],
          })),
        ),
      }
    : {
        orderDetail: nonEmpty(actions.flatMap(conceptsOf)),
        response: nonEmpty([...actions.map(answer), ...shown]),
      };
  return {
    source: 'payer-src',
    hookInstance: call?.hookInstance,
    hookType: hook,
    requestTime: exchange.receivedAt,
    responseTime: deps.now(),
    httpResponse: refusal?.status ?? 200,
    providerId: user?.identifier?.find?.(({ system }) => system === SYSTEM.npi),
    groupId: onlyNpi(exchange.caller),
    payerId: ourPayer(deps).identifier,
    issue: refusal && [...new Set(refusal.outcome.issue.map(({ code }) => code))].map((code) => ({ code })),
    tokenUse: ehr?.tokenUse ?? 'not-used',
    resources: chart && nonEmpty(resourcesOf(chart)),
    ...outcome,
  };
}

/** The record of one call (found-37). Its token is left out, and so is the prefetch, which no dispute needs (sec-6). */
export function recordCall(handled: HookCallFacts, exchange: Exchange, deps: CrdDeps): Write {
  const { hookInstance, context, extension } = handled.call ?? {};
  return insertHookCalls([
    {
      recorded_at: exchange.receivedAt,
      client_id: exchange.caller.clientId,
      metric: JSON.stringify(metricOf(handled, exchange, deps)),
      request: handled.call && JSON.stringify({ hookInstance, context, extension }),
      response: handled.text ?? JSON.stringify(handled.refusal?.outcome),
    },
  ]);
}
