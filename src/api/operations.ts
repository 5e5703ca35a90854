import { AUDIT_OPERATIONS } from './admin/audit-events.js';
import { listAuthorizations, readAuthorization } from './admin/authorizations.js';
import { CLIENT_OPERATIONS } from './admin/clients.js';
import type { Operation } from './http/operation.js';
import { live, ready } from './meta/health.js';
import { metadata } from './meta/metadata.js';
import { validate } from './meta/validate.js';
import { publishedKeys, smartConfiguration } from './oauth/discovery.js';
import { register } from './oauth/register.js';
import { introspect, token } from './oauth/token.js';
import { submit } from './pas/submit.js';

/** Everything that is served. Of two paths that match a request, the earlier wins. */
export const OPERATIONS: readonly Operation[] = [
  submit,
  validate,
  metadata,
  live,
  ready,
  ...smartConfiguration,
  publishedKeys,
  token,
  introspect,
  register,
  ...CLIENT_OPERATIONS,
  ...AUDIT_OPERATIONS,
  listAuthorizations,
  readAuthorization,
];
