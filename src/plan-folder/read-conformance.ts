import { join, resolve } from 'node:path';
import type { Settings } from '../payer/settings/settings.js';
import { type FileProblem, SetupError } from '../platform/errors.js';
import { filesUnder } from '../platform/files-under.js';
import type { YamlDocument } from '../platform/yaml.js';
import { type Additions, Conformance } from '../profiles/conformance.js';
import { RELEASES, type Release } from '../profiles/releases.js';
import type { Content } from '../validation/definitions/library.js';
import { isArchive } from '../validation/packages/files.js';
import { PackageLoader } from '../validation/packages/loader.js';
import { readCodeTables } from '../validation/terminology/read-code-table.js';

/** The built-in rule sets, with the packages, profiles and code lists of a plan folder. */
export async function readConformance(
  folder: string,
  document: YamlDocument<Settings>,
  problems: FileProblem[],
  more: readonly string[],
  forms: Content,
): Promise<Conformance> {
  const file = join(folder, 'payer.yaml');
  const { validation } = document.value;
  const own = ['profiles', 'terminology'].flatMap((name) => filesUnder(join(folder, name)));
  const isDefinition = (path: string): boolean => isArchive(path) || /\.json$/i.test(path);
  const isTable = (path: string): boolean => /\.(csv|tsv|txt)$/i.test(path);
  for (const stray of own.filter((path) => !isDefinition(path) && !isTable(path) && !/\.md$/i.test(path))) {
    problems.push({ file: stray, cause: 'expected FHIR JSON, a package as .tgz, or a CSV of codes' });
  }
  const codeSystems = await readCodeTables(own.filter(isTable), problems);
  const loader = new PackageLoader();
  const additionsFor = (release: Release): Additions => {
    const only = validation.releases[release];
    const definitions = own.filter(isDefinition).map((path) => resolve(path));
    const packages = [...validation.packages, ...(only?.packages ?? []), ...definitions, ...more];
    const loaded = loader.load(packages, folder);
    return {
      ...loaded,
      named: [...loaded.named, { codeSystems }, forms],
      profiles: { ...validation.profiles, ...only?.profiles },
    };
  };
  try {
    const conformance = new Conformance(
      Object.fromEntries(RELEASES.map((release) => [release, additionsFor(release)])),
    );
    for (const release of RELEASES) {
      for (const [name, profiles = []] of Object.entries(conformance.additions[release]?.profiles ?? {})) {
        const missing = profiles.find(
          (url) => !conformance.validator(release).engine.library.definitions.exactly(url),
        );
        const section = validation.releases[release]?.profiles[name] ? ['releases', release] : [];
        const path = ['validation', ...section, 'profiles', name];
        if (missing)
          problems.push({
            file,
            line: document.lineOf(path),
            cause: `the profile ${missing} is not loaded for release ${release}`,
          });
      }
    }
    return conformance;
  } catch (error) {
    if (!(error instanceof SetupError)) throw error;
    problems.push({ file, line: document.lineOf(['validation']), cause: error.message });
    return new Conformance();
  }
}
