// Checks that an X12 file's envelopes nest, and that their counts and control numbers agree.

import { type Segment, x12Fault } from './segments.js';

const LEVELS = [
  { header: 'ISA', trailer: 'IEA', control: 13, holds: 'groups' },
  { header: 'GS', trailer: 'GE', control: 6, holds: 'transaction sets' },
  { header: 'ST', trailer: 'SE', control: 2, holds: 'segments' },
] as const;

const DEPTHS: ReadonlyMap<string, number> = new Map(
  LEVELS.flatMap(
    ({ header, trailer }, depth) =>
      [
        [header, depth],
        [trailer, depth],
      ] as const,
  ),
);

const controlNumber = (written = ''): string => written.trim().replace(/^0+/, '');

export class Envelope {
  /** The number of the last segment, counted from the start of the file. */
  position = 0;
  private readonly open: { control: string; count: number }[] = [];

  /** @throws TableError */
  take(segment: Segment): void {
    this.position++;
    const { open } = this;
    const depth = DEPTHS.get(segment[0] ?? '');
    const inner = open.at(-1);
    if (depth === undefined) {
      if (inner && open.length === LEVELS.length) inner.count++;
      // An acknowledgment of an earlier interchange stands outside the groups.
      else if (segment[0] !== 'TA1') throw this.unexpected();
      return;
    }
    const level = LEVELS[depth] ?? LEVELS[0];
    const opens = segment[0] === level.header;
    if (open.length !== (opens ? depth : depth + 1)) throw this.unexpected();
    if (opens) {
      if (inner) inner.count++;
      // A transaction set counts its own ST and SE.
      open.push({ control: controlNumber(segment[level.control]), count: level.header === 'ST' ? 2 : 0 });
      return;
    }
    const { header, trailer, holds } = level;
    const stated = segment[1]?.trim() ?? '';
    if (!/^\d+$/.test(stated) || Number(stated) !== inner?.count)
      throw x12Fault(
        this.position,
        `${trailer}01 counts ${/^\d{1,8}$/.test(stated) ? stated : 'another number of'} ${holds}, and there are ${inner?.count}. The file may be damaged, so ask for it again.`,
      );
    if (controlNumber(segment[2]) !== inner.control)
      throw x12Fault(this.position, `The control number in ${trailer}02 is not that of its ${header}.`);
    open.pop();
  }

  /** @throws TableError */
  end(): void {
    const unclosed = LEVELS[this.open.length - 1];
    if (unclosed)
      throw x12Fault(
        this.position,
        `The file ends before its ${unclosed.trailer}. It was cut short, so ask for it again.`,
      );
  }

  private unexpected(): Error {
    const expected = [LEVELS[this.open.length]?.header, LEVELS[this.open.length - 1]?.trailer].filter(
      Boolean,
    );
    return x12Fault(this.position, `The envelope is broken: expected ${expected.join(' or ')}.`);
  }
}
