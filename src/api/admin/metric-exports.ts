import { allVersionsIn, type Period } from '../../payer/authorizations/versions.js';
import { hookCalls } from '../../payer/coverage-info/hook-calls.js';
import type { Database } from '../../platform/database.js';
import { bytesOf, readSized } from '../../platform/sized-rows.js';
import type { CommonDeps } from '../http/operation.js';
import { pasMetric } from '../pas/metrics.js';

type Source = Pick<CommonDeps, 'plan' | 'baseUrl'> & Readonly<{ db: Database }>;

const PAGE = 1000;

async function* pas(period: Period, source: Source): AsyncGenerator<object> {
  for await (const versions of allVersionsIn(source.db, period))
    if (!period.from || new Date(versions[0].receivedAt) >= period.from) yield pasMetric(versions, source);
}

async function* paging(
  read: (after: string) => AsyncIterable<Readonly<{ id: string; metric: unknown }>>,
): AsyncGenerator<unknown> {
  for (let [after, count] = ['0', PAGE]; count === PAGE; ) {
    count = 0;
    for await (const { id, metric } of read(after)) {
      [after, count] = [id, count + 1];
      yield metric;
    }
  }
}

const crd = (period: Period, { db }: Source): AsyncGenerator<unknown> =>
  paging((after) => hookCalls(db, { ...period, after, count: PAGE }));

const dtr = ({ from = new Date(0), until }: Period, { db }: Source): AsyncGenerator<unknown> =>
  paging(async function* (after) {
    const query = db
      .selectFrom('form_records')
      .select(['id', bytesOf('content').as('bytes')])
      .where('kind', '=', 'metric')
      .where('id', '>', after)
      .where('recorded_at', '>=', from);
    const sized = await (until ? query.where('recorded_at', '<', until) : query)
      .orderBy('id')
      .limit(PAGE)
      .execute();
    yield* readSized(sized, (ids) =>
      db.selectFrom('form_records').select(['id', 'content as metric']).where('id', 'in', ids).execute(),
    );
  });

const METRIC_MODELS = { pas, crd, dtr } as const;

export const METRIC_GUIDES = Object.keys(METRIC_MODELS) as (keyof typeof METRIC_MODELS)[];

/** A guide's metric records as NDJSON lines, for the requests that came in a period. */
export async function* metricLines(
  guide: keyof typeof METRIC_MODELS,
  period: Period,
  source: Source,
): AsyncGenerator<string> {
  for await (const record of METRIC_MODELS[guide](period, source)) yield `${JSON.stringify(record)}\n`;
}
