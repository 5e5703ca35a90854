import type { Command } from 'commander';
import type { Plan } from '../payer/plan.js';
import { readConfig } from '../platform/config.js';
import { describeProblem } from '../platform/errors.js';
import { scalar } from '../platform/yaml.js';
import { complain, say } from './terminal.js';
import { withDatabase } from './with-database.js';

async function read(folder: string): Promise<Plan> {
  const { readPlan } = await import('../plan-folder/read-plan.js');
  return readPlan(folder);
}

async function check(folder: string): Promise<void> {
  const { notes, policies, forms } = await read(folder);
  for (const note of notes) complain(describeProblem({ ...note, cause: `warning: ${note.cause}` }));
  say(
    `Policies: ${policies.policies.length}. Forms: ${forms.forms.length}. Errors: 0. Warnings: ${notes.length}.`,
  );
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
  action('replay', 'show which stored requests this folder would answer differently')
    .option('--since <day>', 'only requests that changed on or after this day')
    .option('--demo', "use the demo's database")
    .action(replayAll);
}
