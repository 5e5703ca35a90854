// The HTTP API. Each guide has a folder, which reads its messages, calls the core and writes the answer.
// The files beside this one hold what several of those folders share.

import { ADMIN_MODULE } from './admin/index.js';
import { BATCH_MODULE } from './batches/index.js';
import { CDEX_MODULE } from './cdex/index.js';
import { CRD_MODULE } from './crd/index.js';
import { DTR_CONTENT_MODULE, DTR_MODULE } from './dtr/index.js';
import { HREX_MODULE } from './hrex/index.js';
import type { Operation } from './http/operation.js';
import { META_MODULE } from './meta/index.js';
import { OAUTH_MODULE } from './oauth/index.js';
import { PAS_MODULE, PAS_RECORDS_MODULE } from './pas/index.js';
import { PCT_MODULE } from './pct/index.js';
import { PDEX_MODULE } from './pdex/index.js';

/** Everything that is served. Of two paths that match a request the earlier wins, and `openapi/` follows this order. */
export const MODULES = [
  PAS_MODULE,
  PCT_MODULE,
  PAS_RECORDS_MODULE,
  CDEX_MODULE,
  DTR_MODULE,
  CRD_MODULE,
  DTR_CONTENT_MODULE,
  HREX_MODULE,
  PDEX_MODULE,
  BATCH_MODULE,
  META_MODULE,
  OAUTH_MODULE,
  ADMIN_MODULE,
];

export const OPERATIONS = MODULES.flatMap<Operation<never>>(({ operations }) => operations);
