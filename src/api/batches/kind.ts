import type { OperationOutcome } from '@medplum/fhirtypes';
import type { AuditTrail } from '../../payer/access/audit.js';
import type { Caller } from '../../payer/access/caller.js';
import type { Batch, BatchItem, Progress } from '../../payer/batches/batches.js';
import type { Release } from '../../profiles/releases.js';
import type { Exchange, Reply } from '../http/operation.js';

/** What every batch keeps of the request that began it. `faults` go into the manifest's error file. */
export type KickOff = Readonly<{
  request: string;
  release: Release;
  fhirBase: string;
  faults: readonly OperationOutcome[];
}>;

/** One operation that follows FHIR's asynchronous pattern. */
export type BatchKind<Details = unknown, Input = unknown> = Readonly<{
  name: string;
  /** How many items are processed in one transaction. */
  step: number;
  /** Whether its results outlive a DELETE of its status URL. */
  keepsResults: boolean;
  work(
    items: readonly BatchItem<Input>[],
    batch: Batch<Details & KickOff>,
    caller: Caller,
    trail: AuditTrail,
  ): Promise<Progress>;
  /** The answer to a poll once the batch is done, for a kind that has no files and no manifest. */
  finished?(batch: Batch<Details & KickOff>, exchange: Exchange): Promise<Reply>;
  /** The resource types of its output files. */
  outputs?(batch: Batch<Details & KickOff>): string[];
  /** The resources of one file, a few at a time. */
  file?(type: string, batch: Batch<Details & KickOff>, exchange: Exchange): AsyncIterable<readonly object[]>;
}>;
