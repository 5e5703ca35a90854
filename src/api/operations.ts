import { AUDIT_OPERATIONS } from './admin/audit-events.js';
import { AUTHORIZATION_OPERATIONS } from './admin/authorizations.js';
import { CLIENT_OPERATIONS } from './admin/clients.js';
import { DELIVERY_OPERATIONS } from './admin/deliveries.js';
import { REVIEW_OPERATIONS } from './admin/review.js';
import type { Operation } from './http/operation.js';
import { live, ready } from './meta/health.js';
import { metadata } from './meta/metadata.js';
import { validate } from './meta/validate.js';
import { publishedKeys, smartConfiguration } from './oauth/discovery.js';
import { register } from './oauth/register.js';
import { introspect, token } from './oauth/token.js';
import { inquire } from './pas/inquire.js';
import { RECORD_OPERATIONS } from './pas/records.js';
import { submit } from './pas/submit.js';
import { SUBSCRIPTION_OPERATIONS } from './pas/subscriptions/manage.js';
import { STATUS_OPERATIONS } from './pas/subscriptions/status.js';
import { websocket } from './pas/subscriptions/websocket.js';

/** Everything that is served. Of two paths that match a request, the earlier wins. */
export const OPERATIONS: readonly Operation[] = [
  submit,
  inquire,
  ...STATUS_OPERATIONS,
  ...SUBSCRIPTION_OPERATIONS,
  websocket,
  ...RECORD_OPERATIONS,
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
  ...AUTHORIZATION_OPERATIONS,
  ...REVIEW_OPERATIONS,
  ...DELIVERY_OPERATIONS,
];
