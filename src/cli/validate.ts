import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { type Command, Option } from 'commander';
import { JsonError, parseJson } from '../fhir/parse-json.js';
import { readPlan } from '../plan-folder/read-plan.js';
import { SetupError } from '../platform/errors.js';
import { Conformance } from '../profiles/conformance.js';
import { DEFAULT_RELEASE, PAS_VERSION, RELEASES, type Release, startingWith } from '../profiles/releases.js';
import { PackageLoader } from '../validation/packages/loader.js';
import { readText } from './read-file.js';
import { complain, MISUSE, say } from './terminal.js';
import { asOutcome, asText, placeIssues, type Report } from './validate-report.js';

type Options = Readonly<{
  profile?: string;
  release?: Release;
  ig?: readonly string[];
  plan?: string;
  lenient?: boolean;
  json?: boolean;
}>;

type Setting = Readonly<{
  conformance: Conformance;
  releases: readonly Release[];
  profile?: string;
  lenient?: boolean;
}>;

const MOST_GAPS_SHOWN = 20;

function profileUrl(file: string, loader: PackageLoader): string {
  const [definition, another] = loader.package(file).content.definitions;
  if (!definition || another)
    throw new SetupError(`${file}: expected one StructureDefinition that constrains an R4 type`);
  return definition.version ? `${definition.url}|${definition.version}` : definition.url;
}

async function prepare(options: Options): Promise<Setting> {
  const loader = new PackageLoader();
  const profileFile = options.profile && existsSync(options.profile) ? options.profile : undefined;
  const sources = [...(options.ig ?? []), ...(profileFile ? [profileFile] : [])];
  const absolute = (source: string): string => (existsSync(source) ? resolve(source) : source);
  const plan = options.plan ? await readPlan(options.plan, sources.map(absolute)) : undefined;
  const loaded = loader.load(plan ? [] : sources);
  const conformance =
    plan?.conformance ?? new Conformance(Object.fromEntries(RELEASES.map((release) => [release, loaded])));
  const only =
    options.release ??
    RELEASES.find((release) => loaded.ids.includes(`hl7.fhir.us.davinci-pas#${PAS_VERSION[release]}`));
  const releases = only ? [only] : startingWith(plan?.settings.default_release ?? DEFAULT_RELEASE);
  const profile = profileFile ? profileUrl(profileFile, loader) : options.profile;
  if (profile && conformance.releasesWith(profile, releases).length === 0) {
    throw new SetupError(
      `--profile ${profile} is neither a file nor a loaded profile. Name its package with --ig.`,
    );
  }
  return { conformance, releases, profile, lenient: options.lenient ?? plan?.settings.validation.lenient };
}

function examine(file: string, { conformance, releases, ...choices }: Setting): Report {
  const text = readText(file);
  try {
    const { release, verdict } = conformance.examine(parseJson(text), releases, choices);
    return { file, valid: verdict.valid, release, issues: placeIssues(verdict.issues, text) };
  } catch (error) {
    if (!(error instanceof JsonError)) throw error;
    const message = text.trimStart().startsWith('<') ? 'Expected JSON, found XML.' : error.message;
    return {
      file,
      valid: false,
      issues: [
        { severity: 'error', rule: 'shape', path: 'Resource', pointer: [], message, line: error.line },
      ],
    };
  }
}

async function validate(files: readonly string[], options: Options): Promise<void> {
  try {
    const setting = await prepare(options);
    const gaps = setting.conformance.gaps(setting.releases.slice(0, 1));
    for (const { profile, note } of gaps.slice(0, process.stderr.isTTY ? MOST_GAPS_SHOWN : undefined))
      complain(`note: ${profile}: ${note}`);
    if (process.stderr.isTTY && gaps.length > MOST_GAPS_SHOWN)
      complain(`note: ${gaps.length - MOST_GAPS_SHOWN} more; send standard error to a file to see them all`);
    const reports = files.map((file) => examine(file, setting));
    say(options.json ? JSON.stringify(asOutcome(reports, gaps), null, 2) : reports.map(asText).join('\n'));
    process.exitCode = reports.every(({ valid }) => valid) ? 0 : 1;
  } catch (error) {
    if (!(error instanceof SetupError)) throw error;
    complain(error.message);
    process.exitCode = MISUSE;
  }
}

export function addValidate(program: Command): void {
  program
    .command('validate')
    .description('check FHIR JSON files as the server would; exit 0 valid, 1 invalid, 2 misuse')
    .argument('<file...>', 'the files, or - for standard input')
    .option('--profile <url|file>', 'the profile to meet; without it, the one that the file implies')
    .addOption(
      new Option('--release <release>', 'without it, the first that the file satisfies').choices(RELEASES),
    )
    .option(
      '--ig <path>',
      'a package (.tgz, folder or name#version) or one JSON definition; may be repeated',
      (path: string, earlier: string[] = []) => [...earlier, path],
    )
    .option('--plan <dir>', "also apply a plan folder's profiles and code lists")
    .option('--lenient', 'make warnings of the faults that a decision does not depend on')
    .option('--json', 'print an OperationOutcome')
    .action(validate);
}
