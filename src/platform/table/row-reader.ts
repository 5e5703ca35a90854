import { type Cents, parseMoney } from '../money.js';
import { keyOf } from './column-names.js';
import { quote } from './table-error.js';

const LONGEST = 100;

/** Reads the cells of one row, and collects what is wrong with them. */
export class RowReader<K extends string> {
  private readonly faults: string[] = [];

  constructor(private readonly cells: Partial<Record<K, string>>) {}

  /** @param parse gives undefined for what it cannot read */
  cell<T>(name: K, expected: string, parse: (written: string) => T | undefined): T | undefined {
    const written = this.cells[name];
    const value = written === undefined || written.length > LONGEST ? undefined : parse(written);
    if (written !== undefined && value === undefined)
      this.faults.push(`${name} ${quote(written)} is not ${expected}.`);
    return value;
  }

  money(name: K): Cents | undefined {
    return this.cell(name, 'an amount in dollars and cents, such as 1234.50', parseMoney);
  }

  /** @param choices each with its other spellings, separated by commas */
  choice<T extends string>(name: K, choices: Readonly<Record<T, string>>): T | undefined {
    const words = Object.keys(choices) as T[];
    return this.cell(name, `one of ${words.join(', ')}`, (written) =>
      words.find((word) =>
        [word, ...choices[word].split(',')].some(
          (spelling) => spelling && keyOf(spelling) === keyOf(written),
        ),
      ),
    );
  }

  refuse(isWrong: unknown, cause: string): void {
    if (isWrong) this.faults.push(cause);
  }

  /** The row, or all that is wrong with it. */
  result<T>(row: T): T | string {
    return this.faults.length ? this.faults.join(' ') : row;
  }
}
