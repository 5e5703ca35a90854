import type { VNode } from 'preact';
import { type Client, urlsOf } from '../../payer/access/client.js';
import { type CommonFault, FAULT_DAYS } from '../../payer/access/faults.js';
import type { Attachment } from '../../payer/attachments/attachment.js';
import type { MatchAttempt } from '../../payer/sharing/attempts.js';
import { may } from '../../payer/staff/roles.js';
import type { TaskRecord } from '../../payer/tasks/task.js';
import type { Job } from '../../platform/jobs/job.js';
import { numberOf } from '../labels.js';
import { Layout } from '../layout.js';
import { usePage } from '../page.js';
import { Badge, Card, type Flash, Message, PostForm, Table, TimeCell } from '../parts.js';

export const MOST_SHOWN = 25;

type Health = Readonly<{
  flash?: Flash;
  deliveries: readonly Job[];
  held: readonly Attachment[];
  overdue: readonly TaskRecord[];
  matches: readonly MatchAttempt[];
  partners: readonly Client[];
  faults: readonly CommonFault[];
}>;

const RULES: Readonly<Record<string, string>> = {
  min: 'Missing',
  max: 'Too many, or not allowed',
  fixed: 'Wrong value',
  binding: 'Code outside its value set',
  primitive: 'Malformed value',
  shape: 'Wrong JSON type',
  'unknown-element': 'Unknown element',
  reference: 'Reference does not resolve',
  target: 'Reference to the wrong thing',
};

type ListProps<T> = Readonly<{
  title: string;
  none: string;
  heads: readonly string[];
  rows: readonly T[];
  most?: number;
  more?: string;
  row(each: T): VNode;
}>;

function List<T>({ title, none, heads, rows, most = MOST_SHOWN, more, row }: ListProps<T>): VNode {
  return (
    <Card
      title={title}
      aside={rows.length > 0 && <span class="count">{rows.length > most ? `${most}+` : rows.length}</span>}
    >
      <Table label={title} heads={heads} none={none}>
        {rows.slice(0, most).map(row)}
      </Table>
      {rows.length > most && <p class="hint">There are more. The admin API lists them all at {more}.</p>}
    </Card>
  );
}

export function OperationsView(health: Health): VNode {
  const { flash, deliveries, held, overdue, matches, partners, faults } = health;
  const { root, staff } = usePage();
  const mayAct = staff && may(staff, 'operate');
  const nameOf = (id: string): string => partners.find(({ clientId }) => clientId === id)?.name ?? id;
  const button = (name: string, id: string, label: string, about: string): VNode => (
    <PostForm action={`/operations/${name}`} hidden={{ id }}>
      <button type="submit" class="small" aria-label={`${label} ${about}`}>
        {label}
      </button>
    </PostForm>
  );
  return (
    <Layout title="Operations" section="Operations">
      <Message flash={flash} />
      <div class="page-head">
        <h1>Operations</h1>
      </div>
      <div class="stack">
        <List
          title="Failing deliveries"
          none="Every delivery is getting through."
          more="/admin/deliveries"
          rows={deliveries}
          heads={['To', 'Last error', 'State', '#Attempts', 'Since', 'Action']}
          row={({ id, kind, target, last_error, given_up, attempts, created_at }) => (
            <tr>
              <th scope="row">
                {target}
                <small>{kind}</small>
              </th>
              <td>{last_error}</td>
              <td>
                <Badge tone={given_up ? 'bad' : 'warn'}>{given_up ? 'Given up' : 'Retrying'}</Badge>
              </td>
              <td class="number">{attempts}</td>
              <TimeCell at={created_at} />
              <td>{mayAct && button('replay', id, 'Replay', `delivery ${id}`)}</td>
            </tr>
          )}
        />
        <List
          title="Held attachments"
          none="Every attachment has found its request."
          more="/admin/attachments?status=held"
          rows={held}
          heads={['Tracking id', 'Member', 'From', 'Documents', 'Received', 'Join to a case']}
          row={({ id, tracking, attachTo, member, clientId, provider, documents, receivedAt }) => (
            <tr>
              <th scope="row">
                {tracking[0].value}
                <small>for a {attachTo}</small>
              </th>
              <td>{member.value}</td>
              <td>
                {nameOf(clientId)}
                <small>{provider.npis.join(', ')}</small>
              </td>
              <td>
                {documents.slice(0, 5).map(({ position, title, resourceType }) => (
                  <div key={position}>
                    {mayAct ? (
                      <a href={`${root}/operations/held/${id}/${position}`}>{title ?? resourceType}</a>
                    ) : (
                      (title ?? resourceType)
                    )}
                  </div>
                ))}
              </td>
              <TimeCell at={receivedAt} />
              <td>
                {mayAct && attachTo === 'preauthorization' && (
                  <PostForm class="inline" action="/operations/join" hidden={{ id }}>
                    <input
                      name="reference"
                      required
                      aria-label={`The case for ${tracking[0].value}`}
                      placeholder="Reference"
                      size={17}
                      autocomplete="off"
                    />
                    <button type="submit" class="small">
                      Join
                    </button>
                  </PostForm>
                )}
              </td>
            </tr>
          )}
        />
        <List
          title="Clients awaiting approval"
          none="No application is waiting."
          more="/admin/clients?status=pending"
          rows={partners.filter(({ status }) => status === 'pending')}
          heads={['Applicant', 'Role and scopes', 'Acts for', 'Would be called at', 'Action']}
          row={(client) => (
            <tr>
              <th scope="row">
                {client.name}
                <small>{client.contact}</small>
              </th>
              <td>
                {client.role}
                <small>{client.scopes.join(' ')}</small>
              </td>
              <td>{[...client.npis, ...client.payerIds].join(', ') || 'Nobody'}</td>
              <td>
                {urlsOf(client).map(([field, url]) => (
                  <div key={field}>{url}</div>
                ))}
              </td>
              <td>
                <div class="inline">
                  {mayAct && button('approve', client.clientId, 'Approve', client.name)}
                  {mayAct && button('decline', client.clientId, 'Decline', client.name)}
                </div>
              </td>
            </tr>
          )}
        />
        <List
          title="Overdue requests for documents"
          none="No provider is late."
          more="/admin/tasks?overdue=true"
          rows={overdue}
          heads={['For', 'Provider', 'Status', 'Was due']}
          row={({ id, terms: { authorizationId, tracking, provider }, status, dueAt }) => (
            <tr>
              <th scope="row">
                {authorizationId ? (
                  <a href={`${root}/cases/${authorizationId}`}>{authorizationId}</a>
                ) : (
                  (tracking.at(-1)?.value ?? id)
                )}
              </th>
              <td>{provider.name ?? provider.npis.join(', ')}</td>
              <td>{status}</td>
              <TimeCell at={dueAt} />
            </tr>
          )}
        />
        <List
          title="Failed member matches"
          none="No match has failed."
          more="/admin/matches?outcome=failed"
          rows={matches}
          heads={['Asked by', 'Why', 'Member', 'When']}
          row={({ clientId, outcome, explanation, memberId, at }) => (
            <tr>
              <th scope="row">{nameOf(clientId)}</th>
              <td>{explanation ?? outcome}</td>
              <td>{memberId ?? 'None'}</td>
              <TimeCell at={at} />
            </tr>
          )}
        />
        <List
          title={`Most common validation faults, last ${FAULT_DAYS} days`}
          none="No call has had a fault."
          most={faults.length}
          rows={faults}
          heads={['Partner', 'Element', 'Fault', 'Operation', '#Calls']}
          row={({ clientId, place, rule, operation, count }) => (
            <tr>
              <th scope="row">{nameOf(clientId)}</th>
              <td class="id">{place}</td>
              <td>{RULES[rule] ?? rule}</td>
              <td>{operation}</td>
              <td class="number">{numberOf(count)}</td>
            </tr>
          )}
        />
      </div>
    </Layout>
  );
}
