import { type Cents, parseMoney } from '../money.js';
import type { Column } from './cells.js';
import { keyOf } from './column-names.js';
import type { Sheet } from './import-table.js';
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

export const YES_OR_NO = { yes: 'y,true,t,1,x', no: 'n,false,f,0' } as const;

/** @param key the columns of the table's primary key, and `values` its others, each separated by spaces */
export function sheetOf<K extends string, Context>(
  table: string,
  key: string,
  values: string,
  columns: Record<K, Column>,
  read: (
    row: RowReader<K>,
    cells: Partial<Record<K, string>>,
    context: Context,
  ) => Exclude<ReturnType<Sheet['read']>, string>,
  more: Pick<Sheet<NoInfer<K>, Context>, 'significant' | 'refusal' | 'records'> = {},
): Sheet<string, Context> {
  return {
    ...more,
    table,
    key: key.split(' '),
    values: values.split(' '),
    columns,
    read(cells, context) {
      const row = new RowReader<K>(cells);
      return row.result(read(row, cells, context));
    },
  };
}
