import type { VNode } from 'preact';
import { dayIn } from '../fhir/dates.js';
import type { CmsReport, Group } from '../payer/reports/cms.js';
import type { Figure } from '../payer/reports/figures.js';
import { Charts } from './charts.js';
import { dayOf, numberOf } from './labels.js';
import { Card, Table } from './parts.js';
import { standalonePage } from './standalone-page.js';

function FigureRow({
  figure: { label, value, unit, numerator, denominator },
}: Readonly<{ figure: Figure }>): VNode {
  return (
    <tr>
      <th scope="row">{label}</th>
      <td class="number">
        <strong>
          {value === null ? 'No requests' : `${numberOf(value)}${unit === 'percent' ? '%' : ' hours'}`}
        </strong>
      </td>
      <td class="number">
        {numerator !== null && `${numberOf(numerator)}${unit === 'hours' ? ' hours' : ''}`}
      </td>
      <td class="number">{numberOf(denominator)}</td>
    </tr>
  );
}

function GroupCard({ group }: Readonly<{ group: Group }>): VNode {
  const { name, plans, figures, leftOut } = group;
  const table = (heading: string, isRequired: boolean): VNode => (
    <Table label={`${name}: ${heading}`} heads={[heading, '#Value', '#Numerator', '#Denominator']}>
      {figures
        .filter(({ paragraph }) => (paragraph !== undefined) === isRequired)
        .map((figure) => (
          <FigureRow key={figure.id} figure={figure} />
        ))}
    </Table>
  );
  return (
    <Card title={name} aside={<span class="soft">{plans.join(', ')}</span>}>
      <Charts group={group} />
      <div class="figures">
        {table('Required figures', true)}
        {table('Further figures', false)}
      </div>
      <p class="hint">
        Left out: {numberOf(leftOut.drugs)} for drugs, {numberOf(leftOut.withdrawn)} withdrawn,{' '}
        {numberOf(leftOut.notRequired)} that needed no authorization.
      </p>
    </Card>
  );
}

export function ReportBody({
  report: { groups, services, method, timeZone, madeAt },
}: Readonly<{ report: CmsReport }>): VNode {
  return (
    <div class="stack">
      {groups.map((group) => (
        <GroupCard key={group.id} group={group} />
      ))}
      <Card title="Items and services that need prior authorization">
        <Table label="Services" heads={['Service', 'Codes', 'Plans']} none="None.">
          {services.map(({ name, codes, plans, from, to }) => (
            <tr key={name}>
              <th scope="row">
                {name}
                {(from ?? to) && (
                  <small>
                    {from && `From ${dayOf(from)} `}
                    {to && `Until ${dayOf(to)}`}
                  </small>
                )}
              </th>
              <td>{codes.join(', ')}</td>
              <td>{plans?.join(', ') ?? 'All'}</td>
            </tr>
          ))}
        </Table>
      </Card>
      <Card title="How these are counted">
        <ul>
          {method.map((text) => (
            <li key={text}>{text}</li>
          ))}
        </ul>
        <p class="hint">
          Under 42 CFR 422.122(c) and its counterparts. Years are those of {timeZone}. Made on{' '}
          {dayOf(dayIn(timeZone, new Date(madeAt)))}.
        </p>
      </Card>
    </div>
  );
}

export function publicPage(report: CmsReport): string {
  const title = `${report.payer}: prior authorization in ${report.year}`;
  return standalonePage(
    title,
    <>
      <div class="page-head">
        <h1>{title}</h1>
      </div>
      <ReportBody report={report} />
    </>,
  );
}
