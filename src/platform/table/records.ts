import { LONGEST_ROW, type OpenLines } from './lines.js';
import { TableError } from './table-error.js';

/** One row as the file spells it. A field holds what stood between the separators, without enclosing quotes. */
export type RawRecord = { line: number; fields: string[]; flaw?: 'nul' | 'stray-quote' };

/**
 * Joins physical lines into records. It goes by lines so that a row's number is exact and a line without
 * quotes, which is nearly every line, costs one native split.
 */
export class RecordSplitter {
  private record: RawRecord = { line: 0, fields: [] };
  /** The text so far of a quoted field that has not closed yet. */
  private quoted: string | undefined;
  private quotedOn = 0;
  private size = 0;

  /** Each character of `separators` ends a field. `line` is the number of the line before the first one pushed. */
  constructor(
    private readonly separators: string,
    private line: number,
  ) {}

  /** The record that this line completes, if it does. */
  push(text: string): RawRecord | undefined {
    this.line++;
    if (this.quoted === undefined) {
      this.record = { line: this.line, fields: [] };
      this.size = 0;
    }
    this.size += text.length + 1;
    if (text.includes('\0')) this.record.flaw = 'nul';
    if (this.quoted === undefined && this.separators.length === 1 && !text.includes('"')) {
      this.record.fields = text.split(this.separators);
    } else {
      for (let at = 0; at <= text.length; ) at = this.readField(text, at) + 1;
    }
    if (this.quoted === undefined) return this.record;
    if (this.size > LONGEST_ROW) throw this.unclosedQuote();
    return undefined;
  }

  end(): void {
    if (this.quoted !== undefined) throw this.unclosedQuote();
  }

  /** Returns the position of the separator or line end that follows the field. */
  private readField(text: string, start: number): number {
    if (this.quoted !== undefined) return this.readQuoted(text, start, this.quoted);
    const first = this.skipPadding(text, start);
    if (text[first] === '"') {
      this.quotedOn = this.line;
      return this.readQuoted(text, first + 1, '');
    }
    const end = this.nextSeparator(text, first);
    this.record.fields.push(text.slice(first, end));
    return end;
  }

  private readQuoted(text: string, start: number, earlier: string): number {
    const close = closingQuote(text, start);
    const inside = text.slice(start, close);
    const value = earlier + (inside.includes('"') ? inside.replaceAll('""', '"') : inside);
    if (close === text.length) {
      this.quoted = `${value}\n`;
      return close;
    }
    this.quoted = undefined;
    this.record.fields.push(value);
    return this.endOfQuoted(text, this.skipPadding(text, close + 1));
  }

  private endOfQuoted(text: string, after: number): number {
    const end = this.nextSeparator(text, after);
    if (end === after) return end;
    // This quote opens a cell of a later row, so the rows in between have been swallowed.
    if (this.quotedOn < this.line) throw this.unclosedQuote();
    this.record.flaw ??= 'stray-quote';
    return end;
  }

  private skipPadding(text: string, start: number): number {
    let at = start;
    while (isPadding(text.charAt(at)) && !this.separators.includes(text.charAt(at))) at++;
    return at;
  }

  private nextSeparator(text: string, start: number): number {
    let at = start;
    while (at < text.length && !this.separators.includes(text.charAt(at))) at++;
    return at;
  }

  private unclosedQuote(): TableError {
    return new TableError(
      `A quote (") opens a cell on line ${this.quotedOn} and does not close it. Add the closing quote or remove the opening one.`,
      this.quotedOn,
    );
  }
}

function isPadding(character: string): boolean {
  return character === ' ' || character === '\t' || character === '\u00a0' || character === '\ufeff';
}

/** The position of the first quote that is not doubled, or else the end of the line. */
function closingQuote(text: string, start: number): number {
  let at = text.indexOf('"', start);
  while (at !== -1 && text[at + 1] === '"') at = text.indexOf('"', at + 2);
  return at === -1 ? text.length : at;
}

/** The records below line `after`, in batches. */
export async function* recordsOf(
  openLines: OpenLines,
  separators: string,
  after: number,
): AsyncGenerator<RawRecord[]> {
  const splitter = new RecordSplitter(separators, after);
  let toSkip = after;
  for await (const lines of openLines()) {
    yield lines.slice(toSkip).flatMap((line) => splitter.push(line) ?? []);
    toSkip = Math.max(0, toSkip - lines.length);
  }
  splitter.end();
}
