// Gathers the segments of one member's loop (2000) of an 834. Only a segment's position shows whom it is about.

import type { Segment } from '../../../platform/x12/segments.js';

/** A name and what follows it: loop 2100. */
export type NameLoop = {
  name?: Segment;
  demographics?: Segment;
  street?: Segment;
  place?: Segment;
  phones?: Segment;
  languages?: Segment[];
};

/** The REF and DTP segments of a loop. */
export type Details = { references: Segment[]; dates: Segment[] };

/** Loop 2300. */
export type CoverageLoop = Details & { coverage: Segment };

/** Far more than the guide allows in a loop, so that memory stays flat whatever the file. */
const MOST_SEGMENTS = 5000;

export const element = (segment: Segment | undefined, position: number): string | undefined =>
  segment?.[position]?.trim() || undefined;

export const qualified = (segments: readonly Segment[], qualifier: string): Segment | undefined =>
  segments.find((segment) => element(segment, 1) === qualifier);

export class MemberLoop implements Details {
  readonly references: Segment[] = [];
  readonly dates: Segment[] = [];
  readonly coverages: CoverageLoop[] = [];
  readonly own: NameLoop = {};
  /** The earlier, wrong name and birth date. */
  mistaken?: NameLoop;
  mailing?: NameLoop;
  private size = 0;
  private details: Details | undefined = this;
  private named: NameLoop | undefined;
  private isReporting = false;

  constructor(
    readonly insured: Segment,
    readonly position: number,
  ) {}

  get isTooLong(): boolean {
    return this.size > MOST_SEGMENTS;
  }

  take(segment: Segment): void {
    const [id] = segment;
    if (id === 'LS' || id === 'LE') this.isReporting = id === 'LS';
    if (++this.size > MOST_SEGMENTS || this.isReporting) return;
    const { named, details } = this;
    if (id === 'REF') details?.references.push(segment);
    else if (id === 'DTP') details?.dates.push(segment);
    else if (id === 'NM1') this.enter(undefined, this.nameLoopOf(segment));
    else if (id === 'HD') {
      const loop = { coverage: segment, references: [], dates: [] };
      this.coverages.push(loop);
      this.enter(loop, undefined);
    }
    // A disability, a provider and other insurance have dates and references of their own.
    else if (id === 'DSB' || id === 'LX' || id === 'COB' || id === 'LE') this.enter(undefined, undefined);
    else if (!named) return;
    else if (id === 'DMG') named.demographics = segment;
    else if (id === 'N3') named.street = segment;
    else if (id === 'N4') named.place = segment;
    else if (id === 'PER') named.phones = segment;
    else if (id === 'LUI') named.languages = [...(named.languages ?? []), segment].slice(0, 10);
  }

  private enter(details: Details | undefined, named: NameLoop | undefined): void {
    this.details = details;
    this.named = named;
  }

  private nameLoopOf(name: Segment): NameLoop | undefined {
    if (this.coverages.length > 0) return undefined;
    const role = element(name, 1);
    if (role === '70') this.mistaken = { name };
    else if (role === '31') this.mailing = { name };
    else if ((role === 'IL' || role === '74') && !this.own.name) this.own.name = name;
    return [this.own, this.mistaken, this.mailing].find((loop) => loop?.name === name);
  }
}
