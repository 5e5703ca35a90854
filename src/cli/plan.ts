import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Command } from 'commander';
import { dayIn } from '../fhir/dates.js';
import type { Plan } from '../payer/plan.js';
import { keysLike } from '../payer/policies/service-codes.js';
import { readConfig } from '../platform/config.js';
import { describeProblem, messageOf, SetupError } from '../platform/errors.js';
import { scalar } from '../platform/yaml.js';
import { complain, say } from './terminal.js';
import { withDatabase } from './with-database.js';

async function read(folder: string): Promise<Plan> {
  const { readPlan } = await import('../plan-folder/read-plan.js');
  return readPlan(folder);
}

const MOST_SHOWN = 100;

async function check(folder: string): Promise<void> {
  const plan = await read(folder);
  const [{ reviewPolicies }, { tryPlan }] = await Promise.all([
    import('../plan-folder/review-policies.js'),
    import('../check-plan.js'),
  ]);
  const { errors, ...tried } = await tryPlan(plan, process.env);
  const warnings = [
    ...[...plan.notes, ...plan.forms.unused, ...reviewPolicies(plan)].map((note) =>
      describeProblem({ ...note, cause: `warning: ${note.cause}` }),
    ),
    ...tried.warnings.map((text) => `warning: ${text}`),
  ];
  for (const text of [...errors, ...warnings.slice(0, MOST_SHOWN)]) complain(text);
  if (warnings.length > MOST_SHOWN) complain(`There are ${warnings.length - MOST_SHOWN} more warnings.`);
  say(
    `Policies: ${plan.policies.policies.length}. Forms: ${plan.forms.forms.length}. Errors: ${errors.length}. Warnings: ${warnings.length}.`,
  );
  process.exitCode = errors.length ? 1 : 0;
}

async function explainCode(
  code: string,
  folder: string,
  options: Readonly<{ plan?: string; date?: string }>,
  command: Command,
): Promise<void> {
  const keys = keysLike(code);
  if (keys.length === 0) command.error(`"${code}" is not a code such as 72148, E0601 or 0191.`);
  if (options.date && !scalar.day.safeParse(options.date).success)
    command.error('--date takes a day as YYYY-MM-DD.');
  const [plan, { explain }] = await Promise.all([read(folder), import('../plan-folder/explain.js')]);
  const all = Object.keys(plan.settings.plans);
  const plans = all.filter((id) => id.toLowerCase() === (options.plan ?? id).toLowerCase());
  if (plans.length === 0) command.error(`--plan takes one of ${all.join(', ')}.`);
  const day = options.date ?? dayIn(plan.settings.time_zone, new Date());
  const named = keys.filter((key) => plan.policies.naming(key).length > 0);
  for (const key of named.length ? named : keys.slice(0, 1)) say(explain(plan, key, plans, day).join('\n'));
}

async function publish(folder: string, { out }: Readonly<{ out: string }>): Promise<void> {
  const [plan, { publicPolicyPages }] = await Promise.all([
    read(folder),
    import('../console/policies/public-pages.js'),
  ]);
  const pages = publicPolicyPages(plan, new Date());
  try {
    mkdirSync(out, { recursive: true });
    for (const [name, html] of pages) writeFileSync(join(out, name), html);
  } catch (error) {
    throw new SetupError(`Cannot write to ${out}: ${messageOf(error)}`);
  }
  say(`Wrote ${pages.size} pages. Open ${join(out, 'index.html')}, or put the folder on a website.`);
}

async function test(folder: string): Promise<void> {
  const { runCases } = await import('../plan-folder/policy-tests.js');
  const results = runCases(await read(folder), new Date());
  const failed = results.filter(({ passed }) => !passed);
  for (const failure of failed) complain(describeProblem(failure));
  say(
    results.length
      ? `Cases: ${results.length - failed.length} passed, ${failed.length} failed.`
      : 'No cases were found. Put them beside a policy, in a file such as policies/oxygen.cases.yaml.',
  );
  process.exitCode = failed.length || !results.length ? 1 : 0;
}

async function replayAll(
  folder: string,
  { demo = false, since }: Readonly<{ demo?: boolean; since?: string }>,
  command: Command,
): Promise<void> {
  if (since && !scalar.day.safeParse(since).success) command.error('--since takes a day as YYYY-MM-DD.');
  const plan = await read(folder);
  const [{ replay }, { connectMembers, outboundFor }] = await Promise.all([
    import('../api/pas/replay.js'),
    import('../wiring.js'),
  ]);
  const outbound = outboundFor(readConfig(process.env), demo);
  let [total, changed] = [0, 0];
  await withDatabase({ demo, reads: true }, async ({ bulk }) => {
    const members = await connectMembers(plan, bulk, outbound);
    for await (const { id, changes } of replay(bulk, plan, members, since ? new Date(since) : undefined)) {
      total++;
      if (changes.length) changed++;
      for (const change of changes) say(`${id} ${change}`);
    }
  }).finally(() => outbound.close());
  say(`${changed} of ${total} requests would be answered differently. Nothing was written.`);
}

export function addPlan(program: Command): void {
  const plan = program.command('plan').description('try a plan folder before serving it');
  const action = (name: string, description: string): Command =>
    plan.command(name).description(description).argument('[dir]', 'the plan folder', '.');
  action('check', 'report every mistake in the folder, by file and line').action(check);
  action('test', 'run the example cases beside the policies').action(test);
  plan
    .command('explain')
    .description('say which policy applies to a code, and why')
    .argument('<code>', 'a service code, such as 72148')
    .argument('[dir]', 'the plan folder', '.')
    .option('--plan <id>', 'only this plan')
    .option('--date <day>', 'the service date, if it is not today')
    .action(explainCode);
  action('publish', 'write the policies as web pages, with a search by code')
    .requiredOption('--out <dir>', 'where to write them')
    .action(publish);
  action('replay', 'show which stored requests this folder would answer differently')
    .option('--since <day>', 'only requests that changed on or after this day')
    .option('--demo', "use the demo's database")
    .action(replayAll);
}
