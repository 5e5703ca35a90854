import { objectOf, quote, textOf } from '../../../fhir/json.js';
import { detectEncoding, type OpenFile } from '../../../platform/table/encoding.js';
import { linesOf } from '../../../platform/table/lines.js';
import { TableError } from '../../../platform/table/read-table.js';
import { readEnrollment, readPerson } from '../read-fhir.js';
import type { RosterRow } from './row.js';

/** Tells NDJSON from CSV by the content, since a file's name and its Content-Type are often wrong. */
export async function isNdjson(open: OpenFile): Promise<boolean> {
  for await (const lines of linesOf(open, await detectEncoding(open))) {
    const first = lines.find((line) => line.trim())?.trim();
    if (first === undefined) continue;
    if (/^(\{$|\[\s*(\{|$))/.test(first))
      throw new TableError(
        'The file is one JSON document. Expected NDJSON, with one Patient or Coverage on each line.',
      );
    return first.startsWith('{');
  }
  return false;
}

function toRow(line: number, text: string, plans: readonly string[]): RosterRow {
  if (/\ufffd|\\u0000/.test(text))
    return { line, reason: 'The line has a NUL, or a character that was lost to a wrong encoding.' };
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch {
    return { line, reason: 'The line is not valid JSON.' };
  }
  const resource = objectOf(json);
  if (resource.resourceType === 'Patient') {
    const person = readPerson(resource);
    return typeof person === 'string'
      ? { line, reason: person, sourceId: textOf(resource.id) }
      : { line, person, sourceId: person.sourceId, cards: person.cards, flags: person.flags };
  }
  if (resource.resourceType !== 'Coverage')
    return { line, reason: `Expected a Patient or a Coverage, found ${quote(resource.resourceType)}.` };
  const coverage = readEnrollment(resource, plans);
  return typeof coverage === 'string'
    ? { line, reason: coverage }
    : { line, coverage, sourceId: coverage.sourceId, cards: coverage.cards };
}

export async function* ndjsonRows(open: OpenFile, plans: readonly string[]): AsyncGenerator<RosterRow> {
  let line = 0;
  for await (const lines of linesOf(open, await detectEncoding(open))) {
    for (const text of lines) {
      line++;
      if (text.trim()) yield toRow(line, text.trim(), plans);
    }
  }
}
