// The dates of a code list, which are month first unless the plan says otherwise.

import { type CellFault, type DateOrder, readDate, readingsOf } from '../../../platform/table/dates.js';

/** A list's dates are all recent, so a year of two digits is in this century. Only a start can be in the last. */
const withCentury = (written: string, isEnd: boolean): string =>
  written.replace(
    /^(\d\d?[-/.]\d\d?[-/.]|\d\d?[- ][a-z]{3,9}[- ])(\d\d)$/i,
    (_, start, year) => `${start}${!isEnd && year >= '70' ? 19 : 20}${year}`,
  );

export const dateIn = (written: string, order: DateOrder, isEnd: boolean): string | CellFault =>
  readDate(withCentury(written, isEnd), order);

/** Whether some dates can only be day first, and none only month first. Release 0.1.0 read such a list day first. */
export function areDayFirst(dates: readonly string[]): boolean {
  const readings = dates.flatMap((date) => readingsOf(date) ?? []);
  return readings.some(({ mdy, dmy }) => dmy && !mdy) && !readings.some(({ mdy, dmy }) => mdy && !dmy);
}
