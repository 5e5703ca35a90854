import { createHash } from 'node:crypto';
import type { Resource, Task } from '@medplum/fhirtypes';
import { containedIn } from '../../fhir/bundle-reader.js';
import { AuditTrail } from '../../payer/access/audit.js';
import { DEMO_CALLER } from '../../payer/access/caller.js';
import type { Client } from '../../payer/access/client.js';
import { jsonIn } from '../../payer/access/fhir-client.js';
import {
  type Attachment,
  attachmentEntity,
  isSigned,
  newAttachment,
  type Upload,
} from '../../payer/attachments/attachment.js';
import { attachmentMessages } from '../../payer/attachments/system-messages.js';
import { actsForOwner, type TaskRecord } from '../../payer/tasks/task.js';
import { MB } from '../../platform/config.js';
import { enqueue } from '../../platform/jobs/job.js';
import { PermanentFailure } from '../../platform/jobs/runner.js';
import { expectLoad } from '../../platform/processes/load.js';
import { checkRemoteResource } from '../answers.js';
import type { CdexDeps } from './deps.js';
import { fileFetcher } from './fetch-file.js';
import type { Partner } from './provider-servers.js';
import { ContentFault, readContent } from './read-content.js';
import { trackingOf } from './read-submission.js';
import { checkSigned, describeFailure, describeMissing, hasFailed } from './signatures.js';
import { isAboutAnother } from './subject.js';

type Output = Readonly<{ resource: Resource; bytes: Buffer }>;

const MOST_PAGES = 200;

/** Only a Bundle or a QuestionnaireResponse can be signed, so any other read becomes a search, which gives a Bundle. */
function signable(url: string): string {
  return url.replace(
    /\/(?!Bundle\/|QuestionnaireResponse\/|Binary\/)([A-Z][A-Za-z]+)\/([\w.-]{1,64})$/,
    '/$1?_id=$2',
  );
}

async function* outputsOf(
  task: TaskRecord,
  partner: Partner,
  signed: boolean,
  { providerServers, plan, config }: CdexDeps,
): AsyncGenerator<Output> {
  const { output = [] } = task.progress as Partial<Task>;
  let [pages, left] = [0, config.MAX_ATTACHMENT_BODY_MB * MB];
  const taken = new Set<string | undefined>();
  for (const [index, { valueReference: { reference } = {} }] of output.entries()) {
    // Several outputs may name one resource, which is kept once.
    if (taken.has(reference)) continue;
    taken.add(reference);
    const inside = containedIn(task.progress as Task).get(reference);
    if (inside) {
      yield { resource: inside, bytes: Buffer.from(JSON.stringify(inside)) };
      continue;
    }
    if (reference === undefined || reference.startsWith('#'))
      throw new PermanentFailure(`Task.output[${index}] refers to nothing that can be fetched.`);
    const first = providerServers.locate(partner, reference);
    for (let url: string | undefined = signed ? signable(first) : first; url; ) {
      if (++pages > MOST_PAGES)
        throw new PermanentFailure(`The outputs run to more than ${MOST_PAGES} pages.`);
      const response = await providerServers.send(partner, { url, mostBytes: left });
      left -= response.body.length;
      expectLoad('body', response.body.length);
      const resource = checkRemoteResource(jsonIn(response), plan);
      yield { resource, bytes: response.body };
      const next: string | undefined =
        resource.resourceType === 'Bundle'
          ? resource.link?.find(({ relation }) => relation === 'next')?.url
          : undefined;
      url = next && providerServers.locate(partner, next);
    }
  }
}

/** The client that reported the outputs. They are fetched only from that client's approved endpoints. */
async function sourceOf(
  { progress: { by: clientId = '' }, terms }: TaskRecord,
  { clients, demo }: CdexDeps,
): Promise<Partner & Pick<Client, 'mustSign' | 'signers'>> {
  const client = await clients.find(clientId);
  if (client && !actsForOwner(client.npis, { terms }))
    throw new PermanentFailure('The client no longer acts for this provider.');
  if (client?.status === 'active') return client;
  if (demo && clientId === DEMO_CALLER.clientId) return DEMO_CALLER;
  throw new PermanentFailure("The provider's client is disabled.");
}

/** Fetches the outputs of a completed data request, and stores them all or none. */
export async function collect(task: TaskRecord, deps: CdexDeps): Promise<undefined> {
  const { db, attachments, providerServers, systems, plan, config, now, jobRunner } = deps;
  const { id, terms, status } = task;
  const { output, contained, executionPeriod } = task.progress as Partial<Task>;
  if (status !== 'completed') return undefined;
  const partner = await sourceOf(task, deps);
  const digest = createHash('sha256')
    .update(JSON.stringify([id, output, contained, executionPeriod]))
    .digest();
  if (await attachments.sentBefore(partner.clientId, digest)) return undefined;
  const signed = terms.signed || (partner.mustSign ?? false);
  const fetchFile = fileFetcher(providerServers, partner, config.MAX_ATTACHMENT_BODY_MB * MB);
  const member = trackingOf((task.resource as Task).for?.identifier);
  const signers = { provider: terms.provider, names: partner.signers };
  const uploads: Upload[] = [];
  const faults: string[] = [];
  for await (const { resource, bytes } of outputsOf(task, partner, signed, deps)) {
    if (resource.resourceType === 'OperationOutcome')
      throw new PermanentFailure('An output is an OperationOutcome, and no data.');
    if (await isAboutAnother(resource, member, deps))
      throw new PermanentFailure('An output is about another member.');
    const signature = await checkSigned(resource, signers, plan, now());
    if (hasFailed(signature)) faults.push(describeFailure(signature));
    else if (signed && !isSigned({ signature }))
      faults.push(describeMissing(signature, resource.resourceType));
    const read = await readContent({ resource, source: () => bytes, lines: [], signature }, fetchFile).catch(
      (error: unknown) => {
        throw error instanceof ContentFault
          ? new PermanentFailure(`An output cannot be stored, for its ${error.place}. ${error.text}`)
          : error;
      },
    );
    uploads.push(...read);
  }
  if (uploads.length === 0) throw new PermanentFailure('The Task is completed, and has no output.');
  const envelope = {
    attachTo: 'data-request',
    tracking: [{ value: id }],
    member,
    provider: terms.provider,
    vouched: [],
    final: true,
  } as const;
  const attachment: Attachment = {
    ...newAttachment(envelope, partner.clientId, uploads, now()),
    status: 'attached',
    taskId: id,
    systems: terms.systems,
    fault: faults[0],
  };
  const trail = AuditTrail.of(db, partner.clientId, 'cdex.collect', 'E', now());
  trail.note(attachmentEntity(attachment));
  const files = uploads.map(({ bytes }) => bytes);
  await trail.commit([
    ...attachments.add(attachment, digest, files),
    ...enqueue(db, attachmentMessages(systems, attachment)),
  ]);
  jobRunner.wake();
  return undefined;
}
