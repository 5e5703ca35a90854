// Forwarding: the jobs that submit items to a delegate's own PAS server, and poll it for their decisions.

import type { ClaimResponse, CommunicationRequest, Task } from '@medplum/fhirtypes';
import { codeIn } from '../../../fhir/elements.js';
import type { JsonObject } from '../../../fhir/json.js';
import { AuditTrail, auditDelivery } from '../../../payer/access/audit.js';
import { FhirClient, StatusError } from '../../../payer/access/fhir-client.js';
import type { Refused } from '../../../payer/access/refused.js';
import { type Authorization, auditEntity, type Item } from '../../../payer/authorizations/authorization.js';
import type { AuthorizationEvent } from '../../../payer/authorizations/lifecycle.js';
import type { ItemDecision } from '../../../payer/authorizations/review.js';
import {
  type HandOff,
  handOffLane,
  type PasSystem,
  sequencesOf,
  systemNamed,
} from '../../../payer/um/systems.js';
import { dropLane, enqueue, hasJobs } from '../../../platform/jobs/job.js';
import { backoffMs, type JobHandler, PermanentFailure } from '../../../platform/jobs/runner.js';
import { OutboundError } from '../../../platform/outbound/policy.js';
import { writeTogether } from '../../../platform/shared-statements.js';
import type { Release } from '../../../profiles/releases.js';
import { checkRemoteResource } from '../../answers.js';
import { REJECTIONS } from '../codes.js';
import { RequestBundle } from '../request/request-bundle.js';
import type { ForwardingDeps } from './deps.js';
import {
  askedByRequests,
  askedByTasks,
  readDecisions,
  referenceNumberOf,
  resourcesIn,
} from './read-answer.js';
import { type ClaimEntry, type Forwarding, writeForward, writeForwardInquiry } from './write-forward.js';

/** The Claim that was last forwarded, and the numbers that the other server gave it. */
type Sent = Readonly<{
  version: number;
  claim: ClaimEntry;
  number?: string;
  preAuthRef?: string;
  /** Items that were left behind in a request which the other server has closed. */
  leftBehind?: readonly number[];
}>;

type Outgoing = Forwarding & Readonly<{ system: PasSystem }>;

const LONGEST_POLL_MS = 15 * 60_000;
/** PAS gives a server 15 seconds (spec-7). */
const TIMEOUT_MS = 20_000;
const SCOPES = 'system/Claim.cs system/ClaimResponse.rs';
/** The statuses which mean that the same request can never succeed. */
const FINAL = [400, 413, 422];

/** Hands items to another PAS server, and asks it about them until they are decided. */
class Forwarder {
  private readonly fhir: FhirClient;

  constructor(private readonly deps: ForwardingDeps) {
    this.fhir = new FhirClient(deps.outbound, SCOPES, TIMEOUT_MS);
  }

  readonly forward: JobHandler = async ({ payload }) => {
    const handOff = payload as HandOff;
    const { db } = this.deps;
    const before = await this.lastSent(handOff);
    if (before && before.version >= handOff.version) return undefined;
    const forwarding = await this.prepare(handOff, before?.leftBehind);
    let { leftBehind } = before ?? {};
    let { answer, response, claim } = await this.submit(forwarding, before?.claim);
    if (before && codeIn(response.error?.[0]?.code) === REJECTIONS['update-refused'].code) {
      // The other server has denied the request and takes no update to it, so what still waits goes as a new one.
      const theirs = new Set(
        waiting(forwarding.authorization, handOff).map(({ requested }) => requested.sequence),
      );
      if (theirs.size === 0) return undefined;
      const closed = [...forwarding.theirs].filter((sequence) => !theirs.has(sequence));
      leftBehind = [...(leftBehind ?? []), ...closed];
      ({ answer, response, claim } = await this.submit({ ...forwarding, theirs }));
    }
    if (response.outcome === 'error')
      throw new PermanentFailure(
        `The request was rejected with the X12 error code ${codeIn(response.error?.[0]?.code)?.slice(0, 3)}.`,
      );

    const asks = this.validIn(answer, 'CommunicationRequest', forwarding.release) as CommunicationRequest[];
    await this.adopt(handOff, readDecisions(response, askedByRequests(asks)));
    const row = {
      version: handOff.version,
      details: JSON.stringify({
        claim,
        number: referenceNumberOf(response),
        preAuthRef: response.preAuthRef,
        tracking: asks[0]?.identifier?.[0],
        leftBehind,
      }),
    };
    const lane = `inquiry ${handOff.system} ${handOff.id}`;
    await writeTogether(db, [
      db
        .insertInto('handoffs')
        .values({ authorization_id: handOff.id, system: handOff.system, ...row })
        .onConflict((conflict) => conflict.columns(['authorization_id', 'system']).doUpdateSet(row)),
      dropLane(db, lane),
      ...enqueue(db, [{ kind: 'inquiry', lane, target: handOff.system, payload: handOff, delayMs: 1000 }]),
    ]);
    return undefined;
  };

  readonly inquire: JobHandler = async ({ payload, created_at }) => {
    const handOff = payload as HandOff;
    const sent = await this.lastSent(handOff);
    const current = await this.deps.authorizations.find(handOff.id);
    if (sent?.version !== handOff.version || !current || waiting(current, handOff).length === 0)
      return undefined;
    const forwarding = await this.prepare(handOff);
    const answer = await this.call(
      forwarding,
      'inquire',
      writeForwardInquiry(forwarding, sent.claim, sent.number),
    );
    const responses = this.validIn(answer, 'ClaimResponse', forwarding.release) as ClaimResponse[];
    const response = responses.find((candidate) => isResponseTo(sent, candidate));
    if (!response) throw new OutboundError('The other server does not find the request that it pended.');
    // Tasks are ignored if an update is queued or was sent meanwhile, since it may bring what they ask for.
    const underWay =
      (await hasJobs(this.deps.db, handOffLane(handOff))) ||
      (await this.lastSent(handOff))?.version !== handOff.version;
    const alone = responses.length === 1 && !underWay;
    const tasks = alone ? (this.validIn(answer, 'Task', forwarding.release) as Task[]) : [];
    await this.adopt(handOff, readDecisions(response, askedByTasks(tasks)));
    return { againInMs: backoffMs(Date.now() - created_at.getTime(), LONGEST_POLL_MS) };
  };

  private async submit(
    forwarding: Outgoing,
    prior?: ClaimEntry,
  ): Promise<Readonly<{ answer: JsonObject; response: ClaimResponse; claim: ClaimEntry }>> {
    const { bundle, claim } = writeForward(forwarding, prior);
    const answer = await this.call(forwarding, 'submit', bundle);
    const [response] = this.validIn(answer, 'ClaimResponse', forwarding.release) as ClaimResponse[];
    if (!response) throw new OutboundError('The answer holds no ClaimResponse.');
    return { answer, response, claim };
  }

  private async call(
    { system, release }: Outgoing,
    operation: 'submit' | 'inquire',
    bundle: object,
  ): Promise<JsonObject> {
    const base = system.url.replace('{release}', release);
    const request = {
      url: `${base}/Claim/$${operation}`,
      method: 'POST',
      body: JSON.stringify(bundle),
    } as const;
    try {
      return await this.fhir.call({ base, client: system.client }, request);
    } catch (error) {
      const isFinal = error instanceof StatusError && FINAL.includes(error.status);
      throw isFinal ? new PermanentFailure(error.message) : error;
    }
  }

  private async lastSent({ id, system }: HandOff): Promise<Sent | undefined> {
    const row = await this.deps.db
      .selectFrom('handoffs')
      .select(['version', 'details'])
      .where('authorization_id', '=', id)
      .where('system', '=', system)
      .executeTakeFirst();
    return row && { ...(row.details as Sent), version: row.version };
  }

  private async prepare(
    { id, version, system: name }: HandOff,
    leftBehind: readonly number[] = [],
  ): Promise<Outgoing> {
    const { db, systems, authorizations, baseUrl, now } = this.deps;
    const system = systemNamed(systems, name, 'forward');
    const { authorization, submissionId, release } = await authorizations.version(id, version);
    await auditDelivery(db, `system ${name}`, 'deliver.forward', now(), [auditEntity(authorization)]);
    const request = RequestBundle.stored(await authorizations.received(submissionId));
    const sequences = sequencesOf(authorization, [name]).filter((sequence) => !leftBehind.includes(sequence));
    return {
      system,
      authorization,
      request,
      theirs: new Set(sequences),
      release: release as Release,
      baseUrl,
    };
  }

  private validIn(answer: JsonObject, type: string, release: Release): unknown[] {
    return resourcesIn(answer, type).map((resource) =>
      checkRemoteResource(resource, this.deps.plan, release),
    );
  }

  /**
   * Records decisions on the items that still wait for this system. A decision or change made here meanwhile
   * stands.
   */
  private async adopt(handOff: HandOff, decisions: readonly ItemDecision[]): Promise<void> {
    if (decisions.length === 0) return;
    const { id, system } = handOff;
    const event = (current: Authorization): AuthorizationEvent | Refused => {
      const open = waiting(current, handOff).flatMap((item) =>
        decisions
          .filter(({ sequence }) => sequence === item.requested.sequence)
          .flatMap((reviewed) => changesIn(reviewed, item)),
      );
      if (open.length === 0) return { refused: 'conflict', text: 'Nothing is new.' };
      return { kind: 'decide', reviewer: { name: system }, decisions: open };
    };
    const trail = AuditTrail.of(this.deps.db, `system ${system}`, 'admin.decision', 'E', this.deps.now());
    const result = await this.deps.decide({ id, event, systems: [system] }, trail);
    if ('refused' in result && result.refused === 'invalid')
      throw new PermanentFailure(
        `The other server's decision cannot be recorded. ${result.text.replace(/\d{4}-\d\d-\d\d/g, 'a day')}`,
      );
  }
}

function isResponseTo({ claim, number, preAuthRef }: Sent, response: ClaimResponse): boolean {
  if (preAuthRef) return response.preAuthRef === preAuthRef;
  if (response.identifier?.some(({ value }) => value === claim.resource.id)) return true;
  return number !== undefined && referenceNumberOf(response) === number;
}

function waiting({ items }: Authorization, { system, version }: HandOff): Item[] {
  return items.filter(
    (item) =>
      item.system === system && item.decision.outcome === 'pended' && (item.changedIn ?? 1) <= version,
  );
}

/** The other server's decision, less the documents already asked for and a service code that was requested anyway. */
function changesIn(reviewed: ItemDecision, { requested, decision }: Item): ItemDecision[] {
  const asked = decision.outcome === 'pended' ? decision.needs : [];
  const loincs = asked.flatMap((need) => (need.kind === 'document' ? [need.loinc] : []));
  const fresh = reviewed.needs?.filter((need) => need.kind !== 'document' || !loincs.includes(need.loinc));
  if (fresh) return fresh.length ? [{ ...reviewed, needs: [...asked, ...fresh] }] : [];
  const isRequested = requested.services.flat().some(({ code }) => code === reviewed.service?.code);
  return [{ ...reviewed, service: isRequested ? undefined : reviewed.service }];
}

export function forwardingHandlers(deps: ForwardingDeps): Record<string, JobHandler> {
  const { forward, inquire } = new Forwarder(deps);
  return { forward, inquiry: inquire };
}
