import { listAuthorizations, readAuthorization } from './admin/authorizations.js';
import type { Operation } from './http/operation.js';
import { live, ready } from './meta/health.js';
import { metadata } from './meta/metadata.js';
import { validate } from './meta/validate.js';
import { submit } from './pas/submit.js';

/** Everything that is served. Of two paths that match a request, the earlier wins. */
export const OPERATIONS: readonly Operation[] = [
  submit,
  validate,
  metadata,
  live,
  ready,
  listAuthorizations,
  readAuthorization,
];
