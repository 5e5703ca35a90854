import type { VNode } from 'preact';
import { METRIC_GUIDES, metricLines } from '../../api/admin/metric-exports.js';
import { YEAR } from '../../api/admin/reports.js';
import type { CommonDeps } from '../../api/http/operation.js';
import { dayIn, momentIn } from '../../fhir/dates.js';
import { Refusal } from '../../fhir/outcome.js';
import { type CmsReport, cmsReport } from '../../payer/reports/cms.js';
import { reportAsCsv } from '../../payer/reports/csv.js';
import type { Database } from '../../platform/database.js';
import { Layout } from '../layout.js';
import { type Page, type PageReply, usePage, type Visit } from '../page.js';
import { Time } from '../parts.js';
import { publicPage, ReportBody } from '../public-report.js';

export type ReportsDeps = CommonDeps & Readonly<{ bulk: Database }>;

/**
 * A report is kept for a hundred times as long as it took, so a small plan's is always fresh and a large
 * one's is not a burden.
 */
const KEEP_FACTOR = 100;
const QUICK_MS = 500;
const kept = new WeakMap<object, Map<number, { report: Promise<CmsReport>; until: number }>>();

function reportFor(year: number, { bulk, plan, now }: ReportsDeps): Promise<CmsReport> {
  const years = kept.get(plan) ?? new Map();
  kept.set(plan, years);
  const began = performance.now();
  if (years.get(year)?.until > began) return years.get(year).report;
  const entry = { report: cmsReport(bulk, plan, year, now()), until: Number.POSITIVE_INFINITY };
  years.set(year, entry);
  const took = (): number => performance.now() - began;
  entry.report.then(
    () => Object.assign(entry, { until: took() < QUICK_MS ? 0 : began + took() * KEEP_FACTOR }),
    () => years.delete(year),
  );
  return entry.report;
}

const thisYear = ({ timeZone, now }: Visit['context']): number => Number(dayIn(timeZone, now).slice(0, 4));

function yearOf({ form, context }: Visit): number {
  const { data } = YEAR.safeParse(form.get('year') ?? thisYear(context));
  if (!data) throw Refusal.invalid('Expected a year such as 2027.');
  return data;
}

function ReportsView({ report }: Readonly<{ report: CmsReport }>): VNode {
  const context = usePage();
  const { year, madeAt } = report;
  const file = (name: string, label: string): VNode => (
    <a key={name} href={`${context.root}/reports/${name}?year=${year}`}>
      {label}
    </a>
  );
  return (
    <Layout title="Reports" section="Reports">
      <div class="page-head">
        <div class="title">
          <h1>Prior authorization in {year}</h1>
          <span class="soft">
            as of <Time at={madeAt} />
          </span>
        </div>
        <p class="links">
          <span class="soft">Download:</span>
          {file('cms.html', 'Page to publish')}
          {file('cms.csv', 'CSV')}
          {file('cms.json', 'JSON')}
          {METRIC_GUIDES.map((guide) => file(`${guide}.ndjson`, `${guide.toUpperCase()} metrics`))}
        </p>
      </div>
      <nav class="tabs" aria-label="Years">
        {[0, 1, 2, 3]
          .map((ago) => thisYear(context) - ago)
          .map((each) => (
            <a
              key={each}
              href={`${context.root}/reports?year=${each}`}
              aria-current={each === year ? 'page' : undefined}
            >
              {each}
            </a>
          ))}
      </nav>
      <ReportBody report={report} />
    </Layout>
  );
}

const saved = (name: string, type: string): PageReply['headers'] => ({
  'Content-Type': `${type}; charset=utf-8`,
  'Content-Disposition': `attachment; filename="${name}"`,
});

const FORMATS: readonly (readonly [ending: string, type: string, write: (report: CmsReport) => string])[] = [
  ['html', 'text/html', publicPage],
  ['csv', 'text/csv', reportAsCsv],
  ['json', 'application/json', (report) => JSON.stringify(report, null, 2)],
];

const page = (id: string, path: string, handle: Page<ReportsDeps>['handle']): Page<ReportsDeps> => ({
  id,
  method: 'get',
  path,
  needs: 'report',
  handle,
});

export const REPORT_PAGES: readonly Page<ReportsDeps>[] = [
  page('reports', '/reports', async (visit, deps) => ({
    view: <ReportsView report={await reportFor(yearOf(visit), deps)} />,
  })),
  ...FORMATS.map(([ending, type, write]) =>
    page('downloadReport', `/reports/cms.${ending}`, async (visit, deps) => ({
      headers: saved(`prior-authorization-${yearOf(visit)}.${ending}`, type),
      body: write(await reportFor(yearOf(visit), deps)),
    })),
  ),
  ...METRIC_GUIDES.map((guide) =>
    page('downloadMetrics', `/reports/${guide}.ndjson`, async (visit, deps) => {
      const year = yearOf(visit);
      const [from, until] = [year, year + 1].map((each) => momentIn(visit.context.timeZone, `${each}-01-01`));
      return {
        headers: saved(`${guide}-metrics-${year}.ndjson`, 'application/x-ndjson'),
        stream: metricLines(guide, { from, until }, { ...deps, db: deps.bulk }),
      };
    }),
  ),
];
