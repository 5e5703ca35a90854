import { Refusal } from '../fhir/outcome.js';
import { fieldOf, type Page, type PageReply, seeOther, type Visit } from './page.js';
import type { Flash } from './parts.js';

/**
 * A page that takes a form. It does what the form asks and sends the browser back, to the path that `act` gives.
 * A refusal shows the page as it now is, with the cause.
 */
export function formAction<Deps>(
  page: Pick<Page<Deps>, 'id' | 'path' | 'needs'>,
  act: (visit: Visit, deps: Deps) => Promise<string>,
  show: (visit: Visit, deps: Deps, flash: Flash) => Promise<PageReply>,
): Page<Deps> {
  return {
    ...page,
    method: 'post',
    async handle(visit, deps) {
      try {
        return seeOther(`${visit.context.root}${await act(visit, deps)}?done=${page.id}`);
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;
        const { status, outcome } = error;
        // After a conflict, the form that a reason was typed in may be gone.
        const typed = status === 409 ? fieldOf(visit.form, 'reason') : undefined;
        const text = `Nothing was changed. ${outcome.issue[0]?.diagnostics}`;
        return { ...(await show(visit, deps, { isFault: true, typed, text })), status };
      }
    },
  };
}
