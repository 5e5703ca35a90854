import { EVENTS, type Verb } from '../../api/admin/events.js';
import { applyEvent } from '../../api/admin/review.js';
import type { Services } from '../../api/services.js';
import { Refusal } from '../../fhir/outcome.js';
import { touching } from '../../payer/authorizations/authorization.js';
import { Queue } from '../../payer/authorizations/queue.js';
import { may, needsDirector, upholdsOwnRefusal } from '../../payer/staff/roles.js';
import { doneIn, type Flash } from '../parts.js';
import { fieldOf, type Page, type Shown, seeOther, type Visit } from '../visit.js';
import { DOWNLOAD_PAGES } from './downloads.js';
import { readCase, requestedCase } from './file.js';
import { choicesFor } from './forms.js';
import { readAction } from './read-action.js';
import { CaseView } from './view.js';

const DONE = {
  decision: 'Recorded. The provider is told.',
  appeal: 'The appeal is recorded.',
  extension: 'The time is extended. The plan must tell the member why, in writing.',
  expedite: 'The case is now expedited.',
  assign: 'The assignment is saved.',
};

async function show(visit: Visit, services: Services, flash: Flash | undefined): Promise<Shown> {
  const entry = await requestedCase(visit, services);
  visit.trail.note(touching(entry.authorization));
  const file = await readCase(entry, visit, services);
  return {
    view: (
      <CaseView
        file={file}
        flash={flash}
        book={services.forms}
        choices={choicesFor(services)}
        draft={flash?.isFault ? visit.form : undefined}
      />
    ),
  };
}

/** A refusal shows the case as it now is, with what was typed. */
function action(
  name: keyof typeof DONE,
  needs: Page['needs'],
  act: (visit: Visit, id: string, services: Services) => Promise<unknown>,
): Page {
  return {
    id: name,
    method: 'post',
    path: `/cases/:id/${name}`,
    needs,
    async handle(visit, services) {
      const { id } = (await requestedCase(visit, services)).authorization;
      try {
        await act(visit, id, services);
        return seeOther(`${visit.scene.root}/cases/${id}?done=${name}`);
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;
        const typed = error.status === 409 ? fieldOf(visit.form, 'reason') : undefined;
        return {
          ...(await show(visit, services, {
            isFault: true,
            typed,
            text: `Nothing was changed. ${error.outcome.issue[0]?.diagnostics}`,
          })),
          status: error.status,
        };
      }
    },
  };
}

const reviewing = (verb: Verb): Page =>
  action(verb, 'decide', ({ form, staff, trail }, id, services) => {
    const event = readAction(verb, form, staff);
    return applyEvent(id, event, trail, services, {
      before(current) {
        if (String(current.version) !== form.get('version'))
          throw Refusal.of(
            409,
            'conflict',
            'The case changed after you opened it. This is how it stands now.',
          );
        if (upholdsOwnRefusal(event, current, staff))
          throw Refusal.of(
            403,
            'forbidden',
            'You made this decision, so someone who took no part in it must uphold it. Assign the case to them.',
          );
      },
      after(next) {
        if (needsDirector(event, next) && !may(staff, 'judge'))
          throw Refusal.of(
            403,
            'forbidden',
            'Only a medical director may refuse care on medical grounds. Assign the case to one.',
          );
        const outcome = next.items.find(
          ({ requested }) => String(requested.sequence) === form.get('sequence'),
        )?.decision.outcome;
        if (
          verb === 'decision' &&
          (outcome === 'denied' || outcome === 'modified') &&
          !(fieldOf(form, 'ground') && fieldOf(form, 'reason'))
        )
          throw Refusal.of(400, 'required', 'This is less than was asked, so it needs grounds and a reason.');
      },
    });
  });

const assign = action(
  'assign',
  'assign',
  async ({ form, staff, trail, scene }, id, { db, ledger, staffSessions }) => {
    const wanted = fieldOf(form, 'assignee');
    const assignee = [
      ...(await staffSessions.reviewers(scene.now)),
      ...(may(staff, 'decide') ? [staff] : []),
    ].find((each) => each.id === wanted);
    if (wanted !== undefined && !assignee)
      throw Refusal.of(400, 'invalid', 'That person cannot be given a case.');
    await db.transaction().execute(async (transaction) => {
      const authorization = await ledger.lock(transaction, id);
      const queue = new Queue(transaction);
      if (((await queue.find(id))?.assignee ?? '') !== form.get('was'))
        throw Refusal.of(409, 'conflict', 'Someone else has assigned this case meanwhile.');
      trail.note({ ...touching(authorization), detail: assignee ? `to staff ${assignee.id}` : 'to nobody' });
      await trail.commit([queue.assign(id, assignee?.id ?? null)], transaction);
    });
  },
);

export const CASE_PAGES: readonly Page[] = [
  {
    id: 'case',
    method: 'get',
    path: '/cases/:id',
    needs: 'read',
    handle: (visit, services) => show(visit, services, doneIn(visit.form, DONE)),
  },
  ...(Object.keys(EVENTS) as Verb[]).map(reviewing),
  assign,
  ...DOWNLOAD_PAGES,
];
