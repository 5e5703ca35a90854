import { z } from 'zod';
import type { Monitor } from '../../payer/monitor.js';
import { cmsReport } from '../../payer/reports/cms.js';
import type { Database } from '../../platform/database.js';
import { type CommonDeps, defineOperation, type Operation } from '../http/operation.js';
import { instant } from '../http/search.js';
import { METRIC_GUIDES, metricLines } from './metric-exports.js';

type Deps = CommonDeps & Readonly<{ bulk: Database; monitor: Monitor }>;

const access = { roles: ['admin'], scopes: ['system/MeasureReport.r'] } as const;

export const YEAR = z.coerce.number('expected a year').int().min(2000).max(2999);

const cms: Operation<Deps> = defineOperation({
  id: 'admin.cmsReport',
  summary: "A year's public figures",
  route: 'GET /admin/reports/cms',
  access,
  query: z.strictObject({ year: YEAR }),
  responses: { 200: 'The report, as `payer-facade report cms` prints it.' },
  handle: async ({ query, receivedAt }, { bulk, plan }) => ({
    body: await cmsReport(bulk, plan, query.year, receivedAt),
  }),
});

const exports: Operation<Deps>[] = METRIC_GUIDES.map((guide) =>
  defineOperation({
    id: `admin.export-${guide}`,
    summary: `Export ${guide.toUpperCase()}MetricData`,
    route: `GET /admin/reports/${guide}`,
    access,
    query: z.strictObject({ from: instant.optional(), until: instant.optional() }),
    responses: { 200: 'One record a line, as application/x-ndjson.' },
    handle: ({ query }, deps) => ({
      headers: { 'Content-Type': 'application/x-ndjson' },
      stream: metricLines(guide, query, { ...deps, db: deps.bulk }),
    }),
  }),
);

const prometheus: Operation<Deps> = defineOperation({
  id: 'admin.metrics',
  summary: "This replica's Prometheus metrics",
  route: 'GET /metrics',
  access,
  responses: { 200: "Prometheus's text format." },
  handle: async (_call, { monitor }) => ({
    headers: { 'Content-Type': monitor.contentType },
    body: await monitor.render(),
  }),
});

export const REPORT_OPERATIONS: readonly Operation<Deps>[] = [cms, ...exports, prometheus];
