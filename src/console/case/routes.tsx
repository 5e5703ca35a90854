// The console's page for one authorization: what a reviewer reads, and the forms that decide or assign it.

import { EVENTS, type Verb } from '../../api/admin/events.js';
import { unlessRefused } from '../../api/refusals.js';
import { Refusal } from '../../fhir/outcome.js';
import { auditEntity } from '../../payer/authorizations/authorization.js';
import { lockAuthorization } from '../../payer/authorizations/ledger.js';
import { ReviewQueue } from '../../payer/authorizations/review-queue.js';
import { may } from '../../payer/staff/roles.js';
import { formAction } from '../form-action.js';
import { fieldOf, type Page, type PageReply, type Visit } from '../page.js';
import { doneIn, type Flash } from '../parts.js';
import type { CaseDeps } from './deps.js';
import { DOWNLOAD_PAGES } from './downloads.js';
import { readCase, requestedCase } from './file.js';
import { choicesFor } from './forms.js';
import { readAction } from './read-action.js';
import { CaseView } from './view.js';

const DONE = {
  decision: 'Recorded. The provider is told.',
  appeal: 'The appeal is recorded.',
  'appeal-request': 'The appeal is open, and its clock is running.',
  reopen: 'The item is reopened, and waits for a decision.',
  dates: 'The dates are changed.',
  void: 'The item is void.',
  extension: 'The time is extended. The plan must tell the member why, in writing.',
  expedite: 'The case is now expedited.',
  assign: 'The assignment is saved.',
};

async function show(visit: Visit, deps: CaseDeps, flash: Flash | undefined): Promise<PageReply> {
  const entry = await requestedCase(visit, deps);
  visit.trail.note(auditEntity(entry.authorization));
  const file = await readCase(entry, visit, deps);
  const draft = flash?.isFault ? visit.form : undefined;
  return {
    view: <CaseView file={file} flash={flash} book={deps.forms} choices={choicesFor(deps)} draft={draft} />,
  };
}

const action = (
  id: keyof typeof DONE,
  needs: Page<CaseDeps>['needs'],
  act: (visit: Visit, caseId: string, deps: CaseDeps) => Promise<unknown>,
): Page<CaseDeps> =>
  formAction(
    { id, path: `/cases/:id/${id}`, needs },
    async (visit, deps) => {
      const { authorization } = await requestedCase(visit, deps);
      await act(visit, authorization.id, deps);
      return `/cases/${authorization.id}`;
    },
    show,
  );

const reviewing = (verb: Verb): Page<CaseDeps> =>
  action(verb, 'decide', async ({ form, staff, trail }, id, { decide }) => {
    const openedVersion = Number(form.get('version'));
    unlessRefused(
      await decide({ id, event: readAction(verb, form, staff), staff: { ...staff, openedVersion } }, trail),
    );
  });

const assign = action(
  'assign',
  'assign',
  async ({ form, staff, trail, context }, id, { db, staffSessions }) => {
    const wanted = fieldOf(form, 'assignee');
    const assignee = [
      ...(await staffSessions.reviewers(context.now)),
      ...(may(staff, 'decide') ? [staff] : []),
    ].find((each) => each.id === wanted);
    if (wanted !== undefined && !assignee) throw Refusal.invalid('That person cannot be given a case.');
    await db.transaction().execute(async (transaction) => {
      const authorization = await lockAuthorization(transaction, id);
      const reviewQueue = new ReviewQueue(transaction);
      if (((await reviewQueue.find(id))?.assignee ?? '') !== form.get('was'))
        throw Refusal.conflict('Someone else has assigned this case meanwhile.');
      trail.note({
        ...auditEntity(authorization),
        detail: assignee ? `to staff ${assignee.id}` : 'to nobody',
      });
      await trail.commit([reviewQueue.assign(id, assignee?.id ?? null)], transaction);
    });
  },
);

export const CASE_PAGES: readonly Page<CaseDeps>[] = [
  {
    id: 'case',
    method: 'get',
    path: '/cases/:id',
    needs: 'read',
    handle: (visit, deps) => show(visit, deps, doneIn(visit.form, DONE)),
  },
  ...(Object.keys(EVENTS) as Verb[]).map(reviewing),
  assign,
  ...DOWNLOAD_PAGES,
];
