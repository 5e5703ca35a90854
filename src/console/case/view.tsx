import type { VNode } from 'preact';
import { type Day, dayIn } from '../../fhir/dates.js';
import { isUndecided, statusOf } from '../../payer/authorizations/authorization.js';
import { dueOf } from '../../payer/authorizations/clock.js';
import type { FormBook } from '../../payer/forms/form-book.js';
import { coveragesOn } from '../../payer/members/coverages.js';
import { ageOn, type Member } from '../../payer/members/member.js';
import { may } from '../../payer/staff/roles.js';
import { dayOf, nameOf } from '../labels.js';
import { Layout } from '../layout.js';
import { usePage } from '../page.js';
import { Card, Facts, type Flash, Message, PostForm, Time } from '../parts.js';
import { CaseStatus, TimeLeft } from '../status.js';
import { Answers, Documents, Statements } from './evidence.js';
import { FormsContext } from './fields.js';
import type { CaseFile } from './file.js';
import { type Choices, ClockForms } from './forms.js';
import { ItemCard } from './items.js';
import { Timeline } from './timeline.js';

type Of = Readonly<{ file: CaseFile }>;

function coverageText(member: Member, day: Day): string {
  const described = coveragesOn(member, day).map(
    ({ plan, start, end }) => `${plan}, since ${dayOf(start)}${end ? `, until ${dayOf(end)}` : ''}`,
  );
  return described.join('; ') || 'None today';
}

function People({ file: { authorization, member } }: Of): VNode {
  const { patient, memberId, provider, claimType, tags } = authorization;
  const { timeZone, now } = usePage();
  const today = dayIn(timeZone, now);
  const known = typeof member === 'object' ? member : undefined;
  const rosterName = known && `${known.lastName}, ${known.firstName}`;
  const birthDate = known?.birthDate ?? patient.birthDate;
  return (
    <>
      <Card title="Member">
        <Facts
          of={{
            'Member id': memberId ?? `Not on the roster (sent as ${patient.ids.join(', ')})`,
            'On the roster as': rosterName !== nameOf(patient) && rosterName,
            Born: birthDate && `${dayOf(birthDate)}${known ? `, age ${ageOn(known, today)}` : ''}`,
            Gender: known?.gender,
            Coverage:
              member === 'down' ? 'The member system does not answer' : known && coverageText(known, today),
          }}
        />
      </Card>
      <Card title="Provider">
        <Facts
          of={{
            Name: provider.name,
            NPI: provider.npis.join(', '),
            'Also involved': tags.involved.filter((npi) => !provider.npis.includes(npi)).join(', '),
            Request: claimType,
          }}
        />
      </Card>
    </>
  );
}

function Handling({
  file: { authorization, assignee, reviewers },
  choices,
}: Of & Readonly<{ choices: Choices }>): VNode {
  const { staff } = usePage();
  const { id, receivedAt, clock, imported } = authorization;
  const isWaiting = statusOf(authorization) === 'pended';
  const mayAssign = isWaiting && staff && may(staff, 'assign');
  return (
    <Card title="Handling">
      <Facts
        of={{
          Received: <Time at={receivedAt} />,
          Due: isWaiting && <Time at={dueOf(authorization)} />,
          Decided: clock.stoppedAt && <Time at={clock.stoppedAt} />,
          'Decided elsewhere': imported && `${imported.source}, as ${imported.reference}`,
          'Assigned to': !mayAssign && reviewers.find((each) => each.id === assignee)?.name,
        }}
      />
      {mayAssign && (
        <PostForm class="inline assign" action={`/cases/${id}/assign`} hidden={{ was: assignee ?? '' }}>
          <select name="assignee" aria-label="Assigned to">
            <option value="">Unassigned</option>
            {reviewers.map((each) => (
              <option key={each.id} value={each.id} selected={each.id === assignee}>
                {each.name}
                {may(each, 'denyMedically') && ' (medical director)'}
              </option>
            ))}
          </select>
          <button type="submit">Assign</button>
        </PostForm>
      )}
      {isUndecided(authorization) && staff && may(staff, 'decide') && (
        <ClockForms of={authorization} choices={choices} />
      )}
    </Card>
  );
}

function Access({ file: { access = [], reviewers } }: Of): VNode {
  const who = (clientId: string | null): string =>
    reviewers.find(({ id }) => `staff ${id}` === clientId)?.name ?? clientId ?? '';
  return (
    <Card title="Last opened by">
      <ul class="plain-list">
        {access.map(({ id, client_id, recorded_at }) => (
          <li key={id}>
            {who(client_id)}{' '}
            <span class="soft">
              <Time at={recorded_at} />
            </span>
          </li>
        ))}
      </ul>
    </Card>
  );
}

type CaseProps = Of & Readonly<{ flash?: Flash; draft?: URLSearchParams; book: FormBook; choices: Choices }>;

export function CaseView({ file, flash, draft, book, choices }: CaseProps): VNode {
  const { authorization: of, completedForms, access } = file;
  return (
    <Layout title={`Case ${of.id}`} section="Queue">
      <Message flash={flash} />
      <div class="page-head">
        <div class="title">
          <h1>{nameOf(of.patient)}</h1>
          <span class="id soft">{of.id}</span>
        </div>
        <span class="marks">
          <CaseStatus of={of} />
          <TimeLeft of={of} />
        </span>
      </div>
      <FormsContext.Provider value={{ of, draft }}>
        <div class="columns">
          <div class="stack">
            {file.coverageAlert && (
              <Card title="Coverage has ended">
                <p>
                  An enrollment file has taken away this member's coverage from{' '}
                  {dayOf(file.coverageAlert.uncoveredFrom)}. The case is unchanged, and is listed on the
                  Enrollment page until someone has dealt with it.
                </p>
              </Card>
            )}
            {of.rejection && (
              <Card title="Not taken up">
                <p>{of.rejection.text}</p>
              </Card>
            )}
            {of.items.map((item) => (
              <ItemCard key={item.requested.sequence} item={item} file={file} choices={choices} />
            ))}
            {file.statements.length > 0 && <Statements statements={file.statements} />}
            {completedForms.map((completed) => (
              <Answers key={completed.at} completed={completed} book={book} />
            ))}
            <Documents file={file} />
          </div>
          <div class="stack side">
            <Handling file={file} choices={choices} />
            <People file={file} />
            <Timeline file={file} />
            {access?.[0] && <Access file={file} />}
          </div>
        </div>
      </FormsContext.Provider>
    </Layout>
  );
}
