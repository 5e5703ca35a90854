// The console's top-level pages: the review queue (this file), operations and reports.

import type { VNode } from 'preact';
import type { CommonDeps } from '../../api/http/operation.js';
import { pageOf } from '../../api/http/search.js';
import { auditEntity } from '../../payer/authorizations/authorization.js';
import {
  MOST_COUNTED,
  QUEUE_FILTERS,
  type QueueEntry,
  type QueueFilter,
  type ReviewQueue,
} from '../../payer/authorizations/review-queue.js';
import { may } from '../../payer/staff/roles.js';
import type { StaffSessions } from '../../payer/staff/sessions.js';
import { codesIn, nameOf } from '../labels.js';
import { Layout } from '../layout.js';
import { fieldOf, type Page, usePage } from '../page.js';
import { PostForm, Table, Time } from '../parts.js';
import { CaseStatus, serviceOf, TimeLeft } from '../status.js';

export type QueueDeps = CommonDeps & Readonly<{ reviewQueue: ReviewQueue; staffSessions: StaffSessions }>;

const PAGE = 50;
const HEADS = ['Time left', 'Member', 'Service', 'Provider', 'Status', 'Received', 'Assigned to'];
const NO_MATCH = 'No case matches. A search needs the whole reference, id, family name or NPI.';

const NAMES: Readonly<Record<QueueFilter, string>> = {
  open: 'Open',
  mine: 'Mine',
  unassigned: 'Unassigned',
  expedited: 'Expedited',
  overdue: 'Overdue',
  waiting: 'Waiting for documents',
  decided: 'Decided',
};

type Listing = Readonly<{
  view: QueueFilter;
  search?: string;
  isLater: boolean;
  entries: readonly QueueEntry[];
  next?: string;
  counts: Readonly<Partial<Record<QueueFilter, number>>>;
  names: ReadonlyMap<string, string>;
}>;

function Row({
  entry: { authorization, assignee },
  names,
}: Readonly<{ entry: QueueEntry; names: Listing['names'] }>): VNode {
  const { root, staff } = usePage();
  const { id, patient, memberId, provider, items, receivedAt } = authorization;
  const waiting = items.filter(({ decision }) => decision.outcome === 'pended');
  const [item, ...others] = waiting.length ? waiting : items;
  const mayTake = staff && may(staff, 'decide') && waiting.length > 0;
  return (
    <tr>
      <td>
        <TimeLeft of={authorization} />
      </td>
      <th scope="row">
        <a href={`${root}/cases/${id}`}>{nameOf(patient)}</a>
        <small>{memberId ?? 'Not on the roster'}</small>
      </th>
      <td>
        {item && serviceOf(item)}
        <small>
          {item && codesIn(item.requested)}
          {others.length > 0 && ` and ${others.length} more`}
        </small>
      </td>
      <td>
        {provider.name}
        <small>{provider.principals.join(', ')}</small>
      </td>
      <td>
        <CaseStatus of={authorization} />
      </td>
      <td class="nowrap">
        <Time at={receivedAt} />
        <small class="id">{id}</small>
      </td>
      <td>
        {assignee !== null
          ? (names.get(assignee) ?? 'Former staff')
          : mayTake && (
              <PostForm action={`/cases/${id}/assign`} hidden={{ assignee: staff.id, was: '' }}>
                <button type="submit" class="small" aria-label={`Take ${id}`}>
                  Take
                </button>
              </PostForm>
            )}
      </td>
    </tr>
  );
}

function QueueView({ view, search, isLater, entries, next, counts, names }: Listing): VNode {
  const { root } = usePage();
  const link = (more: Record<string, string>): string =>
    `${root}?${new URLSearchParams({ ...(search ? { q: search } : { view }), ...more })}`;
  return (
    <Layout title="Queue" section="Queue">
      <div class="page-head">
        <h1>{search ? 'Search' : 'Queue'}</h1>
        <search>
          <form method="get" action={root} class="inline">
            <input
              type="search"
              name="q"
              value={search}
              aria-label="Search all cases"
              placeholder="Reference, member id, name or NPI"
              size={34}
              autocomplete="off"
            />
            <button type="submit">Search</button>
          </form>
        </search>
      </div>
      <nav class="tabs" aria-label="Filters">
        {QUEUE_FILTERS.map((each) => {
          const count = counts[each];
          return (
            <a
              key={each}
              href={`${root}?view=${each}`}
              aria-current={each === view && !search ? 'page' : undefined}
            >
              {NAMES[each]}
              {count !== undefined && (
                <span class={each === 'overdue' && count > 0 ? 'count bad' : 'count'}>
                  {count > MOST_COUNTED ? `${MOST_COUNTED}+` : count}
                </span>
              )}
            </a>
          );
        })}
      </nav>
      <div class="card flush">
        <Table label="Cases" heads={HEADS} none={search ? NO_MATCH : 'No cases here.'}>
          {entries.map((entry) => (
            <Row key={entry.authorization.id} entry={entry} names={names} />
          ))}
        </Table>
      </div>
      {(isLater || next) && (
        <nav class="pager" aria-label="Pages">
          {isLater && (
            <a class="button" href={link({})}>
              First page
            </a>
          )}
          {next && (
            <a class="button" rel="next" href={link({ after: next })}>
              Next page
            </a>
          )}
        </nav>
      )}
    </Layout>
  );
}

export const QUEUE_PAGE: Page<QueueDeps> = {
  id: 'queue',
  method: 'get',
  path: '/',
  needs: 'read',
  async handle({ form, staff, context: { now }, trail }, { reviewQueue, staffSessions, pageBytes }) {
    const view = QUEUE_FILTERS.find((each) => each === form.get('view')) ?? 'open';
    const search = fieldOf(form, 'q')?.slice(0, 200);
    const after = /^\w{1,40}$/.exec(form.get('after') ?? '')?.[0];
    const query = { view, search, after, now, staffId: staff.id, count: PAGE + 1 };
    const [[entries, next], counts, reviewers] = await Promise.all([
      pageOf(reviewQueue.scan(query), PAGE, { pageBytes }, ({ authorization }) => authorization.id),
      reviewQueue.counts(query),
      staffSessions.reviewers(now),
    ]);
    for (const { authorization } of entries) trail.note(auditEntity(authorization));
    const names = new Map([...reviewers, staff].map(({ id, name }) => [id, name]));
    return {
      view: <QueueView {...{ view, search, entries, next, counts, names }} isLater={after !== undefined} />,
    };
  },
};
