import { objectOf, quote, textOf } from '../../fhir/json.js';
import { detectEncoding, type OpenFile } from '../../platform/table/encoding.js';
import { linesOf } from '../../platform/table/lines.js';
import { TableError } from '../../platform/table/read-table.js';
import { IGNORE, planOf, type Source } from '../members/enrollment-sources.js';
import { readEnrollment, readPerson } from '../members/read-fhir.js';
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

function toRow(line: number, text: string, source: Source): RosterRow {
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
  const coverage = readEnrollment(resource, source.plans, (code) => planOf(code, source));
  return typeof coverage === 'string'
    ? { line, reason: coverage }
    : {
        line,
        coverage,
        action: coverage.isVoid ? 'void' : undefined,
        origin: { source: source.name },
        sourceId: coverage.sourceId,
        cards: coverage.cards,
      };
}

export async function* ndjsonRows(open: OpenFile, source: Source): AsyncGenerator<RosterRow> {
  let line = 0;
  for await (const lines of linesOf(open, await detectEncoding(open))) {
    for (const text of lines) {
      line++;
      const row = text.trim() && toRow(line, text.trim(), source);
      if (row && row.coverage?.plan !== IGNORE) yield row;
    }
  }
}
