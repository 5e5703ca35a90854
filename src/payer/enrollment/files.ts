// Tells the kinds of roster file apart by their content, and gathers what the files say of themselves.

import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import type { Day } from '../../fhir/dates.js';
import { ColumnNames } from '../../platform/table/column-names.js';
import { isWorkbook, openTable } from '../../platform/table/open-table.js';
import { type DateOrder, TableError } from '../../platform/table/read-table.js';
import { placedIn } from '../../platform/table/table-error.js';
import { isX12 } from '../../platform/x12/segments.js';
import {
  MOST_ENDED_PERCENT,
  type Source,
  type SourceSettings,
  sourceNamed,
  sourceSending,
} from '../members/enrollment-sources.js';
import { COLUMNS } from '../members/roster-columns.js';
import { rowsOf834, type SetHeader } from './834/read.js';
import type { FullFile } from './absent.js';
import { csvRows } from './csv.js';
import { isNdjson, ndjsonRows } from './ndjson.js';
import type { RosterRow } from './row.js';

export type FileOptions = SourceSettings &
  Readonly<{
    /** The source of the files. Without it, an 834's is its sender. */
    source?: string;
    /** In `full` mode, the files list everyone whom their source covers. */
    mode?: 'changes' | 'full';
    /** The first day on which the absent are not covered. */
    effective?: Day;
    mostEnded?: number;
    dateOrder?: DateOrder;
    dryRun?: boolean;
    demo?: boolean;
  }>;

export class RosterFiles {
  readonly ignoredColumns: string[] = [];
  readonly notes = new Set<string>();
  hasNdjson = false;
  source: Source;
  private isSourceKnown = false;
  private newest?: SetHeader;
  private readonly contracts = new Set<string>();

  constructor(
    readonly paths: readonly string[],
    private readonly options: FileOptions,
    readonly today: Day,
  ) {
    this.source = sourceNamed(options.source, options);
  }

  get has834(): boolean {
    return this.newest !== undefined;
  }

  /** What the files stand for, once they have been read. Nothing unless they are full files. */
  get full(): FullFile | undefined {
    const { options, source, newest } = this;
    if (options.mode !== 'full') return undefined;
    return {
      source: source.name,
      contracts: newest && [...this.contracts],
      statedAt: newest?.statedAt,
      effective: options.effective ?? newest?.effective ?? this.today,
      mostEndedPercent: options.mostEnded ?? source.most_ended_percent ?? MOST_ENDED_PERCENT,
    };
  }

  /** Stands for the files and for how they are read. Only 834s have one, since each says when it was made. */
  async digest(): Promise<string | undefined> {
    const { source, mode = 'changes', effective, plans, enrollment } = this.options;
    const digest = createHash('sha256').update(JSON.stringify([source, mode, effective, plans, enrollment]));
    for (const path of this.paths) {
      if (!(await isX12(() => createReadStream(path)))) return undefined;
      for await (const chunk of createReadStream(path)) digest.update(chunk);
    }
    return digest.digest('hex');
  }

  /** @throws FileProblems for a fault of the whole file */
  async *rowsOf(file: string): AsyncGenerator<RosterRow> {
    try {
      yield* await this.open(file);
    } catch (error) {
      throw placedIn(file, error);
    }
  }

  private async open(file: string): Promise<AsyncGenerator<RosterRow>> {
    const { options, today } = this;
    const open = () => createReadStream(file);
    if (await isX12(open))
      return rowsOf834(open, {
        today,
        allowsTestData: Boolean(options.dryRun || options.demo),
        sourceOf: (sender) => (options.source ? this.source : sourceSending(sender, options)),
        onNote: (note) => this.notes.add(note),
        onHeader: (header, fault) => this.take(header, fault),
      });
    const source = sourceNamed(options.source, options);
    this.useSource(source, (cause) => new TableError(cause));
    if (!(await isWorkbook(open)) && (await isNdjson(open))) {
      this.hasNdjson = true;
      return ndjsonRows(open, source);
    }
    return csvRows(await openTable(file, new ColumnNames(COLUMNS, source.columns)), source, today, {
      dateOrder: options.dateOrder,
      onHeader: ({ ignored }) => this.ignoredColumns.push(...ignored),
      onDateOrder: (order) => {
        if (!options.dateOrder && !source.date_order)
          this.notes.add(
            `Dates such as 3/4/2026 were read with the ${order === 'mdy' ? 'month' : 'day'} first.`,
          );
      },
    });
  }

  private useSource(source: Source, fault: (cause: string) => Error): void {
    if (this.isSourceKnown && source.name !== this.source.name)
      throw fault('One import takes the files of one source. Import each by itself.');
    this.source = source;
    this.isSourceKnown = true;
  }

  private take(header: SetHeader, fault: (cause: string) => Error): void {
    const isFull = this.options.mode === 'full';
    if (isFull && !header.isFull)
      throw fault('BGN08 says that this 834 lists only changes, so it cannot be imported as a full file.');
    if (!isFull && header.isFull)
      this.notes.add(
        'This 834 is a full file. Nobody who is absent was ended, since it was not imported as one.',
      );
    this.useSource(header.source, fault);
    this.contracts.add(header.contract);
    if (!this.newest || header.statedAt > this.newest.statedAt) this.newest = header;
  }
}
