// Finds the authorization or the Tasks that an attachment is for, and the plan's systems that are to hear of it.

import type { Database } from '../../platform/database.js';
import type { NewJob } from '../../platform/jobs/job.js';
import { allOf, keepEach } from '../../platform/lazy-lists.js';
import type { Clients } from '../access/clients.js';
import { type Authorization, authorizationIdIn, statusOf } from '../authorizations/authorization.js';
import { key, keys } from '../authorizations/keys.js';
import type { Effects } from '../authorizations/ledger.js';
import { AuthorizationStore } from '../authorizations/store.js';
import { normalId } from '../members/member.js';
import type { Settings } from '../settings/settings.js';
import type { TaskRecord } from '../tasks/task.js';
import { Tasks } from '../tasks/tasks.js';
import type { Systems } from '../um/systems.js';
import { agreesWith, answersTask, belongsTo } from './associate.js';
import type { Attachment } from './attachment.js';
import { Attachments, MOST_ATTACHMENTS } from './attachments.js';
import { attachmentMessages, systemsConcerned } from './system-messages.js';

export type Destination = Readonly<{ authorization?: Authorization; tasks: readonly TaskRecord[] }>;

type Deps = Readonly<{ db: Database; systems: Systems; plan: Readonly<{ settings: Settings }> }>;

const MOST_MATCHES = 50;

export function tasksOf(db: Database, { id }: Authorization): Promise<TaskRecord[]> {
  return allOf(new Tasks(db).scan({ keys: [[key('authorization', id)]], count: MOST_ATTACHMENTS }));
}

export async function destinationOf(
  received: Attachment,
  { db, clients }: Readonly<{ db: Database; clients: Clients }>,
): Promise<Destination> {
  const attachment = { ...received, actsFor: (await clients.recent(received.clientId))?.npis };
  const values = attachment.tracking.map(({ value }) => value);
  const store = new AuthorizationStore(db);
  // Many providers may use the same tracking number, so the member narrows the search.
  const member = keys('patient', [normalId(attachment.member.value)]);
  const found = new Tasks(db).scan({ keys: [keys('identifier', values), member], count: MOST_MATCHES });
  const tasks = await allOf(keepEach(found, (task) => answersTask(attachment, task)));
  if (attachment.attachTo !== 'preauthorization') return { tasks };
  const ids = [
    ...values.flatMap((value) => authorizationIdIn(value) ?? []),
    ...tasks.flatMap(({ terms }) => terms.authorizationId ?? []),
  ];
  const fits = (each: Authorization): boolean =>
    belongsTo(attachment, each) ||
    (tasks.some(({ terms }) => terms.authorizationId === each.id) && agreesWith(attachment, each));
  const byProviderNumber = {
    keys: [[...keys('identifier', values), ...keys('trace', values)], member],
    newestFirst: true,
  };
  const parties = attachment.vouched.length ? attachment.vouched : undefined;
  // The first pended authorization that fits is taken, or else the first that fits.
  let authorization: Authorization | undefined;
  for (const search of [...(ids.length ? [{ ids }] : []), { ...byProviderNumber, parties }])
    for await (const each of keepEach(store.scan({ ...search, count: MOST_MATCHES }), fits))
      if (!authorization || (statusOf(authorization) !== 'pended' && statusOf(each) === 'pended'))
        authorization = each;
  return { authorization, tasks: tasks.filter(({ terms }) => terms.authorizationId === undefined) };
}

export function withDestination(
  attachment: Attachment,
  { authorization, tasks }: Destination,
  deps: Deps,
): Attachment {
  const { claims_to } = deps.plan.settings.attachments;
  const forClaims = attachment.attachTo === 'claim' && claims_to ? [claims_to] : [];
  const systems = [
    ...forClaims,
    ...tasks.flatMap(({ terms }) => terms.systems),
    ...(authorization ? systemsConcerned(attachment, authorization) : []),
  ];
  const task = tasks.find(({ closed }) => !closed) ?? tasks[0];
  return {
    ...attachment,
    status: authorization || task ? 'attached' : forClaims.length ? 'passed' : 'held',
    authorizationId: authorization?.id,
    taskId: task?.id,
    systems: [...new Set(systems)],
  };
}

/** The writes and jobs that join these held attachments to an authorization, to be committed with its version. */
export function joinEffects(held: readonly Attachment[], authorization: Authorization, deps: Deps): Effects {
  const joined = (authorization.rejection ? [] : held).map((attachment) =>
    withDestination(attachment, { authorization, tasks: [] }, deps),
  );
  return {
    writes: joined.map((attachment) => new Attachments(deps.db).place(attachment)),
    jobs: joined.flatMap((attachment) => attachmentMessages(deps.systems, attachment)),
  };
}

/** A job that tries again to find what a held attachment is for. */
export function retryMatchJob({ id, clientId }: Attachment, delayMs = 0): NewJob {
  return {
    kind: 'attachment-join',
    lane: `join ${id} ${delayMs}`,
    target: `client ${clientId}`,
    clientId,
    payload: { attachment: id },
    delayMs,
  };
}
