// The plan folder, which holds a plan's settings, policies, forms and tables: reads it, checks it and installs it.

import { existsSync, readFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { currentCanonical } from '../fhir/moves.js';
import { type BenefitDesign, readBenefits } from '../payer/estimates/benefits.js';
import { checkPolicies } from '../payer/forms/check-policies.js';
import { formUrlOf } from '../payer/forms/generate.js';
import { formsContent, readForms } from '../payer/forms/read-forms.js';
import type { Plan } from '../payer/plan.js';
import type { Policy } from '../payer/policies/policy.js';
import { PolicyBook } from '../payer/policies/policy-book.js';
import { readCodeList } from '../payer/policies/read-code-list.js';
import { CASES_FILE, type PolicyContext, readPolicies } from '../payer/policies/read-policy.js';
import { looserThanLaw } from '../payer/settings/line-rules.js';
import { SETTINGS, type Settings } from '../payer/settings/settings.js';
import { type FileProblem, FileProblems, SetupError } from '../platform/errors.js';
import { filesUnder } from '../platform/files-under.js';
import { readYaml } from '../platform/yaml.js';
import { readConformance } from './read-conformance.js';
import { readTrustAnchors } from './read-keys.js';

async function readPolicyFolder(
  folder: string,
  context: PolicyContext,
  problems: FileProblem[],
  notes: FileProblem[],
): Promise<Policy[]> {
  const policies: Policy[][] = [];
  for (const file of filesUnder(join(folder, 'policies'))) {
    const source = relative(folder, file);
    if (/\.(md|pdf)$/i.test(file) || CASES_FILE.test(file)) continue;
    if (/\.ya?ml$/i.test(file))
      policies.push(readPolicies(file, source, readFileSync(file), context, problems));
    else if (/\.(csv|tsv|txt|xlsx)$/i.test(file))
      policies.push(await readCodeList(file, source, context, problems, notes));
    else
      problems.push({
        file,
        cause: 'a policy is a .yaml file, and a code list a .csv or .xlsx file; save it as one, or move it',
      });
    if (policies.at(-1)?.length === 0) notes.push({ file, cause: 'the file holds no policy' });
  }
  return policies.flat();
}

/** A plan that does not say when its year starts takes that from its benefit design, so that it is written once. */
function withPlanYears(settings: Settings, benefits: readonly BenefitDesign[]): Settings {
  const plans = Object.entries(settings.plans).map(([id, plan]) => {
    const designed = benefits.findLast((design) => design.plans.includes(id))?.yearStarts;
    return [id, { ...plan, plan_year_starts: plan.plan_year_starts ?? designed }] as const;
  });
  return { ...settings, plans: Object.fromEntries(plans) };
}

/**
 * @param packages loaded after the folder's own
 * @throws FileProblems with every mistake in the folder
 */
export async function readPlan(folder: string, packages: readonly string[] = []): Promise<Plan> {
  const file = join(folder, 'payer.yaml');
  if (!existsSync(file))
    throw new SetupError(`${file} does not exist. Write a plan folder with: payer-facade init ${folder}`);
  const problems: FileProblem[] = [];
  const [document, another] = readYaml(file, readFileSync(file), SETTINGS, problems);
  if (another)
    problems.push({
      file,
      line: another.line,
      cause: 'expected one set of settings, found a second after ---',
    });
  if (!document) throw new FileProblems(problems.length ? problems : [{ file, cause: 'the file is empty' }]);
  const settings = document.value;
  const notes: FileProblem[] = looserThanLaw(settings).map((cause) => ({ file, cause }));
  const context = {
    plans: Object.keys(settings.plans),
    systems: Object.keys(settings.systems),
    planFacts: settings.plans,
    lists: settings,
  };
  const written = await readPolicyFolder(folder, context, problems, notes);
  for (const name of Object.keys(settings.code_lists))
    if (!existsSync(join(folder, 'policies', name)))
      notes.push({
        file,
        line: document.lineOf(['code_lists', name]),
        cause: `code_lists: there is no file ${name} in policies/`,
      });
  if (written.length === 0)
    notes.push({
      file: join(folder, 'policies'),
      cause: 'there is no policy, so every request goes to a reviewer',
    });
  const forms = await readForms(folder, settings, problems, notes, written);
  const policies = written.map((policy) => {
    const questionnaire = policy.questions
      ? formUrlOf(policy, settings.canonical_base)
      : policy.questionnaire;
    return questionnaire
      ? { ...policy, questionnaire: currentCanonical(questionnaire, forms.moves) }
      : policy;
  });
  checkPolicies(folder, policies, forms.forms, problems, notes);
  const conformance = await readConformance(folder, document, problems, packages, formsContent(forms));
  const benefits = readBenefits(folder, context, problems);
  const anchors = await readTrustAnchors(folder, settings, problems);
  if (problems.length > 0)
    throw new FileProblems([
      ...problems,
      ...notes
        .filter((note) => !problems.some(({ file }) => file === note.file))
        .map((note) => ({ ...note, cause: `warning: ${note.cause}` })),
    ]);
  return {
    folder,
    settings: withPlanYears(settings, benefits),
    policies: new PolicyBook(policies),
    forms,
    benefits,
    conformance,
    anchors,
    notes,
  };
}
