// Reads an X12 834 (005010X220A1) as a stream of enrollment changes.

import { createHash } from 'node:crypto';
import { addDays, type Day } from '../../../fhir/dates.js';
import type { OpenFile } from '../../../platform/table/encoding.js';
import { Envelope } from '../../../platform/x12/envelope.js';
import { type Segment, segmentsOf, x12Fault } from '../../../platform/x12/segments.js';
import type { Source } from '../../members/enrollment-sources.js';
import { latestBirth } from '../period.js';
import type { RosterRow } from '../row.js';
import { IdReader } from './ids.js';
import { element, MemberLoop, qualified } from './loops.js';
import { changesIn, dayOf, type Reading } from './member.js';

/** What the header of a transaction set says of its members. */
export type SetHeader = Readonly<{
  source: Source;
  contract: string;
  statedAt: string;
  effective: Day;
  isFull: boolean;
}>;

export type Options = Readonly<{
  today: Day;
  allowsTestData: boolean;
  sourceOf(sender: string): Source;
  onNote(note: string): void;
  /** Is given a function that makes a fault of the whole file. */
  onHeader(header: SetHeader, fault: (cause: string) => Error): void;
}>;

const MOST_HEADER_SEGMENTS = 200;
const KINDS: Readonly<Record<string, boolean>> = { 2: false, 4: true, RX: true };

class Reader {
  private readonly envelope = new Envelope();
  private sender?: Readonly<{ source: Source; ids: IdReader }>;
  private header: Segment[] = [];
  private reading?: Reading;
  private loop?: MemberLoop;
  private members = 0;

  constructor(private readonly options: Options) {}

  /** The changes of the member whose loop this segment closes. */
  take(segment: Segment): RosterRow[] | undefined {
    this.envelope.take(segment);
    const [id] = segment;
    if (id === 'INS' || id === 'SE') {
      const rows = this.closeLoop();
      if (id === 'SE') this.closeSet();
      else this.loop = new MemberLoop(segment, this.envelope.position);
      return rows;
    }
    if (this.loop) this.loop.take(segment);
    else if (id === 'ISA') this.openInterchange(segment);
    else if (id === 'GS' && !(element(segment, 1) === 'BE' && element(segment, 8)?.startsWith('005010X220')))
      throw this.fault('The group is not of 834s in version 005010X220A1: see GS01 and GS08.');
    else if (id === 'ST' && element(segment, 1) !== '834')
      throw this.fault('The transaction set is not an 834: see ST01.');
    else if (this.header.length < MOST_HEADER_SEGMENTS) this.header.push(segment);
    return undefined;
  }

  end(): void {
    this.envelope.end();
  }

  private readonly fault = (cause: string): Error => x12Fault(this.envelope.position, cause);

  private inHeader(id: string): Segment[] {
    return this.header.filter((segment) => segment[0] === id);
  }

  private openInterchange(segment: Segment): void {
    if (element(segment, 15) !== 'P' && !this.options.allowsTestData)
      throw this.fault('ISA15 marks this 834 as test data, which only a dry run or the demo takes.');
    const sender = element(segment, 6) ?? '';
    if (!/^[ -~]{1,15}$/.test(sender)) throw this.fault('ISA06 is not the id of a sender.');
    const source = this.options.sourceOf(sender);
    this.sender = { source, ids: new IdReader(source, this.options.onNote) };
  }

  private readHeader(source: Source): Reading {
    const [beginning] = this.inHeader('BGN');
    const [made, time = '', kind = ''] = [3, 4, 8].map((at) => element(beginning, at));
    const madeOn = dayOf(made);
    if (!madeOn || !/^\d{0,8}$/.test(time))
      throw this.fault('The header has no BGN with a date and a time in BGN03 and BGN04.');
    // Every later file would count as older.
    if (madeOn > addDays(this.options.today, 366))
      throw this.fault('BGN03 says that the file is made in the future.');
    if (!Object.hasOwn(KINDS, kind))
      throw this.fault('BGN08 is not 2, 4 or RX, so it is unknown whether the file is a full one.');
    const sponsor = qualified(this.inHeader('N1'), 'P5');
    const contract = createHash('sha256')
      .update(
        `${element(sponsor, 4) ?? element(sponsor, 2)} ${element(qualified(this.inHeader('REF'), '38'), 2)}`,
      )
      .digest('hex')
      .slice(0, 16);
    const statedAt = `${made}${time.padEnd(6, '0').slice(0, 6)}`;
    const effective = dayOf(element(qualified(this.inHeader('DTP'), '007'), 3)) ?? madeOn;
    const { today, onHeader } = this.options;
    onHeader({ source, contract, statedAt, effective, isFull: KINDS[kind] === true }, this.fault);
    return {
      source,
      origin: { source: source.name, contract, statedAt },
      today,
      latestBirth: latestBirth(today),
    };
  }

  private closeLoop(): RosterRow[] | undefined {
    const { loop, sender } = this;
    if (!sender) return undefined;
    this.reading ??= this.readHeader(sender.source);
    if (!loop) return undefined;
    this.members++;
    return changesIn(loop, sender.ids.read(loop), this.reading);
  }

  private closeSet(): void {
    const stated = element(qualified(this.inHeader('QTY'), 'TO'), 2);
    if (stated && Number(stated) !== this.members)
      throw this.fault(
        `QTY*TO counts another number of members than the ${this.members} that are there. Ask for the file again.`,
      );
    [this.header, this.reading, this.loop, this.members] = [[], undefined, undefined, 0];
  }
}

/** A fault of the envelope can follow good rows, so commit nothing before the end. */
export async function* rowsOf834(open: OpenFile, options: Options): AsyncGenerator<RosterRow> {
  const reader = new Reader(options);
  for await (const segments of segmentsOf(open))
    for (const segment of segments) for (const row of reader.take(segment) ?? []) yield row;
  reader.end();
}
