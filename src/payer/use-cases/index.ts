// Each thing that can be done with the plan's records, as one function that every channel calls.

import type { JobHandler } from '../../platform/jobs/runner.js';
import type { Actor } from '../access/caller.js';
import { systemMessageHandler } from '../attachments/system-messages.js';
import { estimateMessageHandler } from '../estimates/estimates.js';
import { handOffHandler, type WebhookParts } from '../um/webhook.js';
import { advise, findInsured } from './advise.js';
import { attach, joinAttachment, retryMatch } from './attach.js';
import { concludeForm } from './conclude-form.js';
import { decide } from './decide.js';
import { disclose } from './disclose.js';
import { type InquiryRequest, inquire } from './inquire.js';
import { match } from './match.js';
import { submit } from './submit.js';

type DepsOf<UseCase extends (...given: never[]) => unknown> = Parameters<UseCase>[0];
type Deps = DepsOf<typeof submit> &
  DepsOf<typeof inquire> &
  DepsOf<typeof decide> &
  DepsOf<typeof attach> &
  DepsOf<typeof advise> &
  DepsOf<typeof match> &
  DepsOf<typeof disclose>;

/** The use cases, each with what it needs already given to it. */
export function bindUseCases(deps: Deps) {
  const bound = submit.bind(undefined, deps);
  return {
    submit: bound,
    concludeForm: concludeForm.bind(undefined, { ...deps, submit: bound }),
    inquire: <Answer>(inquiry: InquiryRequest<Answer>, actor: Actor) => inquire(deps, inquiry, actor),
    findInsured: findInsured.bind(undefined, deps),
    advise: advise.bind(undefined, deps),
    attach: attach.bind(undefined, deps),
    joinAttachment: joinAttachment.bind(undefined, deps),
    decide: decide.bind(undefined, deps),
    match: match.bind(undefined, deps),
    disclose: disclose.bind(undefined, deps),
  };
}

export type UseCases = Readonly<ReturnType<typeof bindUseCases>>;

/** The handlers of the jobs that the core queues for itself. */
export const coreJobs = (deps: Deps & WebhookParts): Record<string, JobHandler> => ({
  webhook: handOffHandler(deps),
  notice: systemMessageHandler(deps),
  'estimate-notice': estimateMessageHandler(deps),
  'attachment-join': (job) => retryMatch(deps, job),
});
