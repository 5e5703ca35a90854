import type { VNode } from 'preact';
import { closeAlert } from '../../api/admin/enrollment.js';
import { type CoverageAlert, coverageAlerts } from '../../payer/authorizations/coverage-alerts.js';
import { type ImportRecord, listImports, type SourceAge, sourceAges } from '../../payer/enrollment/log.js';
import { may } from '../../payer/staff/roles.js';
import type { Database } from '../../platform/database.js';
import { formAction } from '../form-action.js';
import { dayOf, durationOf, numberOf, type Tone } from '../labels.js';
import { Layout } from '../layout.js';
import { fieldOf, type Page, type PageReply, usePage, type Visit } from '../page.js';
import { Badge, Card, doneIn, type Flash, Message, PostForm, Table, TimeCell } from '../parts.js';

type Deps = Readonly<{ db: Database }>;

type Shown = Readonly<{
  flash?: Flash;
  now: Date;
  alerts: readonly CoverageAlert[];
  sources: readonly SourceAge[];
  imports: readonly ImportRecord[];
}>;

const MOST_ALERTS = 100;
const MOST_IMPORTS = 30;
const UNNAMED = 'No name';

const STATES: Readonly<Record<ImportRecord['state'], readonly [label: string, Tone]>> = {
  waiting: ['Waiting', 'info'],
  reading: ['Reading', 'info'],
  storing: ['Storing', 'info'],
  stored: ['Stored', 'good'],
  repeat: ['Repeat', 'plain'],
  refused: ['Nothing stored', 'bad'],
  interrupted: ['Interrupted', 'bad'],
};

function Alerts({ alerts }: Pick<Shown, 'alerts'>): VNode {
  const { root, staff } = usePage();
  const title = 'Authorizations that lost their coverage';
  return (
    <Card title={title}>
      <Table
        label={title}
        heads={['Case', 'Member', 'Not covered from', 'Found', 'Action']}
        none="No import has taken coverage from an authorization."
      >
        {alerts.slice(0, MOST_ALERTS).map(({ preAuthRef, memberId, uncoveredFrom, raisedAt }) => (
          <tr key={preAuthRef}>
            <th scope="row">
              <a href={`${root}/cases/${preAuthRef}`}>{preAuthRef}</a>
            </th>
            <td>{memberId}</td>
            <td>{dayOf(uncoveredFrom)}</td>
            <TimeCell at={raisedAt} />
            <td>
              {staff && may(staff, 'assign') && (
                <PostForm action="/enrollment/close" hidden={{ id: preAuthRef }}>
                  <button type="submit" class="small" aria-label={`Dealt with ${preAuthRef}`}>
                    Dealt with
                  </button>
                </PostForm>
              )}
            </td>
          </tr>
        ))}
      </Table>
      {alerts.length > MOST_ALERTS && (
        <p class="hint">These are the oldest {MOST_ALERTS}. More follow as you deal with them.</p>
      )}
    </Card>
  );
}

function ImportRow({ source, startedAt, state, rowsRead, result, failure }: ImportRecord): VNode {
  const [label, tone] = STATES[state];
  const counts = [rowsRead, result?.created, result?.updated, result?.ended, result?.rejectedCount];
  return (
    <tr>
      <th scope="row">
        {source ?? UNNAMED}
        {result?.isFull && <small>Full file</small>}
      </th>
      <TimeCell at={startedAt} />
      <td>
        <Badge tone={result?.rejectedCount || result?.withheld ? 'warn' : tone}>
          {result?.rejectedCount ? 'Rows rejected' : label}
        </Badge>
        <small>{result?.withheld ? `Nobody was ended for being absent. ${result.withheld}` : failure}</small>
      </td>
      {counts.map((count) => (
        <td class="number">{count === undefined ? '' : numberOf(count)}</td>
      ))}
    </tr>
  );
}

function EnrollmentView({ flash, now, alerts, sources, imports }: Shown): VNode {
  return (
    <Layout title="Enrollment" section="Enrollment">
      <Message flash={flash} />
      <div class="page-head">
        <h1>Enrollment</h1>
      </div>
      <div class="stack">
        <Alerts alerts={alerts} />
        <Card title="Sources">
          <Table label="Sources" heads={['Source', 'Last stored', 'Age']} none="No roster has been imported.">
            {sources.map(({ source, lastStoredAt }) => (
              <tr key={source}>
                <th scope="row">{source ?? UNNAMED}</th>
                <TimeCell at={lastStoredAt} />
                <td>{durationOf(Math.max(0, now.getTime() - lastStoredAt.getTime()))}</td>
              </tr>
            ))}
          </Table>
        </Card>
        <Card title="Latest imports">
          <Table
            label="Latest imports"
            heads={['Source', 'Started', 'Result', '#Rows', '#Created', '#Updated', '#Ended', '#Rejected']}
            none="No roster has been imported."
          >
            {imports.map((each) => (
              <ImportRow key={each.id} {...each} />
            ))}
          </Table>
        </Card>
      </div>
    </Layout>
  );
}

async function show(
  { trail, context: { now } }: Visit,
  { db }: Deps,
  flash: Flash | undefined,
): Promise<PageReply> {
  const [alerts, sources, imports] = await Promise.all([
    coverageAlerts(db, MOST_ALERTS + 1),
    sourceAges(db),
    listImports(db, MOST_IMPORTS),
  ]);
  for (const { memberId } of alerts) if (memberId) trail.note({ memberId });
  return { view: <EnrollmentView {...{ flash, now, alerts, sources, imports }} /> };
}

export const ENROLLMENT_PAGES: readonly Page<Deps>[] = [
  {
    id: 'enrollment',
    method: 'get',
    path: '/enrollment',
    needs: 'read',
    handle: (visit, deps) => show(visit, deps, doneIn(visit.form, { closeAlert: 'The alert is closed.' })),
  },
  formAction<Deps>(
    { id: 'closeAlert', path: '/enrollment/close', needs: 'assign' },
    ({ form, trail }, { db }) => closeAlert(fieldOf(form, 'id') ?? '', trail, db).then(() => '/enrollment'),
    show,
  ),
];
