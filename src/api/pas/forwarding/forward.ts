import type { ClaimResponse, CommunicationRequest, Task } from '@medplum/fhirtypes';
import { codeIn } from '../../../fhir/elements.js';
import type { JsonObject } from '../../../fhir/json.js';
import { AuditTrail, auditDelivery } from '../../../payer/access/audit.js';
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
import { checkedAnswer } from '../../answers.js';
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
import { RemotePas } from './remote.js';
import { type ClaimEntry, type Forwarding, writeForward, writeForwardInquiry } from './write-forward.js';

/** What the other server was last sent, and how it names that. */
type Sent = Readonly<{
  version: number;
  claim: ClaimEntry;
  number?: string;
  preAuthRef?: string;
  /** Items that were left behind in a request which the other server has closed. */
  leftBehind?: readonly number[];
}>;

const LONGEST_POLL_MS = 15 * 60_000;

/** Hands items to another PAS server, and asks it about them until they are decided. */
class Forwarder {
  private readonly remote: RemotePas;

  constructor(private readonly deps: ForwardingDeps) {
    this.remote = new RemotePas(deps.outbound);
  }

  readonly forward: JobHandler = async ({ payload }) => {
    const handOff = payload as HandOff;
    const { db } = this.deps;
    const before = await this.lastSent(handOff);
    if (before && before.version >= handOff.version) return undefined;
    const [forwarding, system] = await this.prepare(handOff, before?.leftBehind);
    let { leftBehind } = before ?? {};
    let { answer, response, claim } = await this.submit(forwarding, system, before?.claim);
    if (before && codeIn(response.error?.[0]?.code) === REJECTIONS['update-refused'].code) {
      // The other server has denied the request and takes no update to it, so what still waits goes as a new one.
      const theirs = new Set(
        waiting(forwarding.authorization, handOff).map(({ requested }) => requested.sequence),
      );
      if (theirs.size === 0) return undefined;
      leftBehind = [
        ...(leftBehind ?? []),
        ...[...forwarding.theirs].filter((sequence) => !theirs.has(sequence)),
      ];
      ({ answer, response, claim } = await this.submit({ ...forwarding, theirs }, system, undefined));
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
    const [forwarding, system] = await this.prepare(handOff);
    const answer = await this.remote.call(
      system,
      forwarding.release,
      'inquire',
      writeForwardInquiry(forwarding, sent.claim, sent.number),
    );
    const id = sent.claim.resource.id;
    const response = (this.validIn(answer, 'ClaimResponse', forwarding.release) as ClaimResponse[]).find(
      (candidate) =>
        sent.preAuthRef
          ? candidate.preAuthRef === sent.preAuthRef
          : candidate.identifier?.some(({ value }) => value === id) ||
            (sent.number !== undefined && referenceNumberOf(candidate) === sent.number),
    );
    if (!response) throw new OutboundError('The other server does not find the request that it pended.');
    // An update that is on its way, or has gone since, may have brought just what a Task asks for.
    const underWay =
      (await hasJobs(this.deps.db, handOffLane(handOff))) ||
      (await this.lastSent(handOff))?.version !== handOff.version;
    const alone = resourcesIn(answer, 'ClaimResponse').length === 1 && !underWay;
    const tasks = alone ? (this.validIn(answer, 'Task', forwarding.release) as Task[]) : [];
    await this.adopt(handOff, readDecisions(response, askedByTasks(tasks)));
    return { againInMs: backoffMs(Date.now() - created_at.getTime(), LONGEST_POLL_MS) };
  };

  private async submit(
    forwarding: Forwarding,
    system: PasSystem,
    prior: ClaimEntry | undefined,
  ): Promise<Readonly<{ answer: JsonObject; response: ClaimResponse; claim: ClaimEntry }>> {
    const { bundle, claim } = writeForward(forwarding, prior);
    const answer = await this.remote.call(system, forwarding.release, 'submit', bundle);
    const [response] = this.validIn(answer, 'ClaimResponse', forwarding.release) as ClaimResponse[];
    if (!response) throw new OutboundError('The answer holds no ClaimResponse.');
    return { answer, response, claim };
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
  ): Promise<readonly [Forwarding, PasSystem]> {
    const { db, systems, authorizations, baseUrl, now } = this.deps;
    const system = systemNamed(systems, name, 'forward');
    const { authorization, submissionId, release } = await authorizations.version(id, version);
    await auditDelivery(db, `system ${name}`, 'deliver.forward', now(), [auditEntity(authorization)]);
    return [
      {
        authorization,
        request: RequestBundle.stored(await authorizations.received(submissionId)),
        theirs: new Set(
          sequencesOf(authorization, [name]).filter((sequence) => !leftBehind.includes(sequence)),
        ),
        release: release as Release,
        baseUrl,
      },
      system,
    ];
  }

  private validIn(answer: JsonObject, type: string, release: Release): unknown[] {
    return resourcesIn(answer, type).map((resource) => checkedAnswer(resource, this.deps.plan, release));
  }

  /** Takes the decisions on items that still wait for this system. Whatever was decided or changed here meanwhile stands. */
  private async adopt(handOff: HandOff, decisions: readonly ItemDecision[]): Promise<void> {
    if (decisions.length === 0) return;
    const { id, system } = handOff;
    const event = (current: Authorization): AuthorizationEvent | Refused => {
      const open = waiting(current, handOff).flatMap((item) =>
        decisions
          .filter(({ sequence }) => sequence === item.requested.sequence)
          .flatMap((reviewed) => asNews(reviewed, item)),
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

function waiting({ items }: Authorization, { system, version }: HandOff): Item[] {
  return items.filter(
    (item) =>
      item.system === system && item.decision.outcome === 'pended' && (item.changedIn ?? 1) <= version,
  );
}

/** The decision as far as it differs from what the item has already. */
function asNews(reviewed: ItemDecision, { requested, decision }: Item): ItemDecision[] {
  const asked = decision.outcome === 'pended' ? decision.needs : [];
  const fresh = reviewed.needs?.filter(
    (need) =>
      !asked.some(
        (known) => known.kind === 'document' && need.kind === 'document' && known.loinc === need.loinc,
      ),
  );
  if (fresh) return fresh.length ? [{ ...reviewed, needs: [...asked, ...fresh] }] : [];
  const isRequested = requested.services.flat().some(({ code }) => code === reviewed.service?.code);
  return [{ ...reviewed, service: isRequested ? undefined : reviewed.service }];
}

export function forwardingHandlers(deps: ForwardingDeps): Record<string, JobHandler> {
  const { forward, inquire } = new Forwarder(deps);
  return { forward, inquiry: inquire };
}
