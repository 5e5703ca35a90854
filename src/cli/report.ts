import { once } from 'node:events';
import { type Command, InvalidArgumentError, Option } from 'commander';
import type { Plan } from '../payer/plan.js';
import type { CmsReport } from '../payer/reports/cms.js';
import { readConfig } from '../platform/config.js';
import { packagePath } from '../platform/package-root.js';
import { scalar } from '../platform/yaml.js';
import { commandTrail, withDatabase } from './with-database.js';

type Common = Readonly<{ plan?: string; demo?: boolean }>;
type Format = 'json' | 'csv' | 'html';

async function planOf({ plan, demo }: Common, command: Command): Promise<Plan> {
  const { readPlan } = await import('../plan-folder/read-plan.js');
  return readPlan(
    plan ?? (demo ? packagePath('seed') : command.error('Give --plan DIR, or --demo for the demo plan.')),
  );
}

async function print(text: string): Promise<void> {
  if (!process.stdout.write(text)) await once(process.stdout, 'drain');
}

async function write(report: CmsReport, format: Format): Promise<string> {
  if (format === 'csv') return (await import('../payer/reports/csv.js')).reportAsCsv(report);
  if (format === 'html') return (await import('../console/public-report.js')).publicPage(report);
  return `${JSON.stringify(report, null, 2)}\n`;
}

async function cms(
  options: Common & Readonly<{ year: number; format: Format }>,
  command: Command,
): Promise<void> {
  const plan = await planOf(options, command);
  const { cmsReport } = await import('../payer/reports/cms.js');
  const report = await withDatabase({ demo: options.demo, reads: true }, async ({ bulk }) => {
    await commandTrail(bulk, 'admin.cmsReport').close(200);
    return cmsReport(bulk, plan, options.year, new Date());
  });
  await print(await write(report, options.format));
}

const metrics =
  (guide: 'pas' | 'crd' | 'dtr') =>
  async (options: Common & Readonly<{ from?: Date; until?: Date }>, command: Command): Promise<void> => {
    const plan = await planOf(options, command);
    const { metricLines } = await import('../api/admin/metric-exports.js');
    const { BASE_URL, PORT } = readConfig(process.env);
    const baseUrl = BASE_URL ?? `http://127.0.0.1:${PORT}`;
    await withDatabase({ demo: options.demo, reads: true }, async ({ bulk: db }) => {
      await commandTrail(db, `admin.export-${guide}`).close(200);
      for await (const line of metricLines(guide, options, { db, plan, baseUrl })) await print(line);
    });
  };

function yearOf(text: string): number {
  if (!/^2\d{3}$/.test(text)) throw new InvalidArgumentError('Expected a year such as 2026.');
  return Number(text);
}

function dayOf(text: string): Date {
  if (!scalar.day.safeParse(text).success) throw new InvalidArgumentError('Expected a day as YYYY-MM-DD.');
  return new Date(text);
}

export function addReport(program: Command): void {
  const report = program.command('report').description('print the yearly figures, or a metric export');
  const command = (name: string, description: string): Command =>
    report
      .command(name)
      .description(description)
      .option('--plan <dir>', 'the plan folder')
      .option('--demo', "use the demo's database and plan");
  command('cms', 'the figures that 42 CFR 422.122(c) has a plan publish')
    .requiredOption('--year <year>', 'the calendar year', yearOf)
    .addOption(
      new Option('--format <format>', 'html is a page fit to publish')
        .choices(['json', 'csv', 'html'])
        .default('json'),
    )
    .action(cms);
  for (const guide of ['pas', 'crd', 'dtr'] as const)
    command(guide, `${guide.toUpperCase()}MetricData, as NDJSON`)
      .option('--from <day>', 'the first day, in UTC', dayOf)
      .option('--until <day>', 'the day after the last', dayOf)
      .action(metrics(guide));
}
