import type { Estimates } from '../../payer/estimates/estimates.js';
import type { IdentifyDeps } from '../../payer/use-cases/identify.js';
import type { Database } from '../../platform/database.js';
import type { KickOffDeps } from '../batches/run.js';

export type PctDeps = KickOffDeps & IdentifyDeps & Readonly<{ db: Database; estimates: Estimates }>;
