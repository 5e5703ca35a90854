// The rows that an export adds below its data: totals, and a trailer that counts the records.

import { tidy } from './cells.js';
import type { Header } from './header.js';
import type { RawRecord } from './records.js';
import { TableError } from './table-error.js';

const TRAILER = /^(trl|trlr|tlr|trailer|eof|end of (file|report))(?![a-z\d])/i;
const TOTAL =
  /^((grand |sub-?)?totals?|(record|row|member) count|count)(?![a-z\d])|^\(?[\d,]+ (rows?|records?|members?)\b/i;
const MOST_FILLED = 4;

export class Trailers {
  private rows = 0;

  constructor(private readonly header: Header<string>) {}

  /**
   * Whether a record is a trailer or a total. It must be shown every record of the data, in order.
   * @throws TableError if a trailer's count shows that rows are missing
   */
  takes({ fields, line }: RawRecord): boolean {
    const label = tidy(fields.find(Boolean) ?? '');
    const isTrailer = TRAILER.test(label);
    const filled = isTrailer || TOTAL.test(label) ? fields.map(tidy).filter(Boolean) : undefined;
    if (!filled || filled.length > MOST_FILLED) {
      this.rows++;
      return false;
    }
    if (isTrailer) this.check(filled.join(' '), line);
    return true;
  }

  private check(text: string, line: number): void {
    const counts = text
      .split(' ')
      .filter((word) => /^\d+$/.test(word) && !/^(19|20)\d{6,12}$/.test(word))
      .map(Number);
    // Some senders count the lines above the data, and the trailer itself.
    const fits = (count: number): boolean =>
      count >= this.rows && count <= this.rows + this.header.lastLine + 1;
    if (counts.length > 0 && !counts.some(fits))
      throw new TableError(
        `The trailer counts ${counts[0]} records, and the file has ${this.rows}. It may have been cut short, so ask for it again.`,
        line,
      );
    this.rows = 0;
  }
}
