import { once } from 'node:events';
import { createServer } from 'node:http';
import { sql } from 'kysely';
import { Counter, collectDefaultMetrics, Gauge, Histogram, Registry } from 'prom-client';
import type { Config } from '../platform/config.js';
import type { Database } from '../platform/database.js';
import { messageOf, SetupError } from '../platform/errors.js';
import type { Authorization } from './authorizations/authorization.js';

type Reading = Readonly<{ name: string; labels: Record<string, string>; value: number }>;

const PREFIX = 'payer_facade_';

const GAUGES = {
  database_up: ['Whether the database answered this scrape', []],
  plan_refused: ['Whether the plan folder has a mistake, so that an earlier one is in force', []],
  cases_pended: ['Requests that wait for a decision', ['urgency']],
  cases_overdue: ['Requests that wait past their deadline', ['urgency']],
  oldest_case_age_seconds: ['How long the oldest waiting request has waited', ['urgency']],
  jobs: ['Jobs that are due, that wait for their time or a retry, or that were given up', ['kind', 'state']],
  oldest_job_age_seconds: ['How long the oldest job that is due or failing has been so', ['kind']],
  attachments_held: ['Attachments that match no request', []],
} as const;

export type Decided = Readonly<{ outcome: string; by: 'reviewer' | 'rule' }>;

/** The outcomes of the items whose outcome this version changed. */
export function decidedIn({ items }: Authorization, before?: Authorization): Decided[] {
  const earlier = new Map(
    before?.items.map(({ requested, decision }) => [requested.sequence, decision.outcome]),
  );
  return items
    .filter(({ requested, decision }) => earlier.get(requested.sequence) !== decision.outcome)
    .map(({ decision: { outcome, basis } }) => ({ outcome, by: basis.reviewer ? 'reviewer' : 'rule' }));
}

/**
 * Prometheus metrics. Counters are this replica's own. Gauges are read from the database, so every replica
 * has the same.
 */
export class Monitor {
  private readonly registry = new Registry();
  readonly contentType: string = Registry.PROMETHEUS_CONTENT_TYPE;
  private readonly requests: Histogram;
  private readonly decisions: Counter;
  private readonly gauges: ReadonlyMap<string, Gauge>;
  private hasDefaults = false;
  /** Whether the plan folder, as it is now, was refused. */
  isPlanRefused = false;

  constructor(
    private readonly db: Database,
    private readonly now: () => Date,
  ) {
    const registers = [this.registry];
    const buckets = [0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 15];
    this.requests = new Histogram({
      name: `${PREFIX}request_duration_seconds`,
      help: 'Time to answer a request',
      labelNames: ['operation', 'status'],
      buckets,
      registers,
    });
    this.decisions = new Counter({
      name: `${PREFIX}decisions_total`,
      help: 'Items that were given an outcome, by a rule or a reviewer',
      labelNames: ['outcome', 'by'],
      registers,
    });
    this.gauges = new Map(
      Object.entries(GAUGES).map(([name, [help, labelNames]]) => [
        name,
        new Gauge({ name: PREFIX + name, help, labelNames, registers }),
      ]),
    );
  }

  answered(operation: string, status: number | string, ms: number): void {
    this.requests.observe({ operation, status }, ms / 1000);
  }

  count(decided: readonly Decided[]): void {
    for (const labels of decided) this.decisions.inc(labels);
  }

  async render(): Promise<string> {
    // The default metrics sample the event loop all the time, so they start only at the first scrape.
    if (!this.hasDefaults) collectDefaultMetrics({ register: this.registry });
    this.hasDefaults = true;
    const readings = await this.read().catch((): Reading[] => [
      { name: 'database_up', labels: {}, value: 0 },
    ]);
    for (const gauge of this.gauges.values()) gauge.reset();
    for (const { name, labels, value } of readings) this.gauges.get(name)?.set(labels, value);
    this.gauges.get('plan_refused')?.set(Number(this.isPlanRefused));
    return this.registry.metrics();
  }

  private async read(): Promise<Reading[]> {
    const now = this.now();
    const { rows } = await sql<Reading>`
      with cases as (
        select json_build_object('urgency', urgency) as labels, count(id) as pended, count(*) filter (where due_at < ${now}) as overdue,
          coalesce(extract(epoch from ${now} - min(received_at)), 0) as age
        from (values ('standard', false), ('expedited', true)) kinds (urgency, is_urgent)
        left join authorizations on status = 'pended' and urgent = is_urgent group by urgency)
      select 'database_up' as name, '{}'::json as labels, 1::float8 as value
      union all select 'cases_pended', labels, pended from cases
      union all select 'cases_overdue', labels, overdue from cases
      union all select 'oldest_case_age_seconds', labels, age from cases
      union all select 'attachments_held', '{}', count(*) from attachments where status = 'held'
      union all select 'jobs', json_build_object('kind', kind, 'state', state), count(*) from (
        select kind, case when given_up then 'failed' when run_at <= now() or lease is not null then 'due' when last_error is null then 'scheduled' else 'retrying' end as state from jobs) states group by kind, state
      union all select 'oldest_job_age_seconds', json_build_object('kind', kind), greatest(0, extract(epoch from now() - min(least(run_at, failing_since))))
        from jobs where not given_up group by kind`.execute(this.db);
    return rows;
  }

  /** Serves the metrics without a token, on a port of their own. Returns a function that stops the server. */
  async listen({ METRICS_PORT, METRICS_HOST }: Config): Promise<() => void> {
    if (METRICS_PORT === undefined) return () => undefined;
    const server = createServer(async (request, response) => {
      if (request.url?.split('?')[0] !== '/metrics') response.writeHead(404).end();
      else response.writeHead(200, { 'Content-Type': this.contentType }).end(await this.render());
    });
    await once(server.listen(METRICS_PORT, METRICS_HOST), 'listening').catch((error: unknown) => {
      throw new SetupError(`Cannot serve metrics on ${METRICS_HOST}:${METRICS_PORT}: ${messageOf(error)}`);
    });
    return () => server.close().closeAllConnections();
  }
}
