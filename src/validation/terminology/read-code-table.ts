import { isAbsolute } from '../../fhir/bundle-index.js';
import type { FileProblem } from '../../platform/errors.js';
import { addTo } from '../../platform/maps.js';
import { goodRows } from '../../platform/table/good-rows.js';
import type { CodeList } from './codes.js';

const COLUMNS = {
  system: { kind: 'text', required: true, aliases: ['code system', 'system url'] },
  code: { kind: 'text', required: true },
} as const;

/** Reads CSV files of `system, code`. Together they are taken to hold every code of each system that they name. */
export async function readCodeTables(files: readonly string[], problems: FileProblem[]): Promise<CodeList[]> {
  const bySystem = new Map<string, string[]>();
  for (const file of files) {
    for await (const { line, cells } of goodRows(file, COLUMNS, problems)) {
      const { system = '', code = '' } = cells;
      if (!isAbsolute(system))
        problems.push({ file, line, cause: `system: expected the URL of a code system, found "${system}"` });
      else addTo(bySystem, system, code);
    }
  }
  return [...bySystem].map(([url, codes]) => ({ url, codes }));
}
