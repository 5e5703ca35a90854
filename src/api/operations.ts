import { ADMIN_ATTACHMENT_OPERATIONS } from './admin/attachments.js';
import { AUDIT_OPERATIONS } from './admin/audit-events.js';
import { AUTHORIZATION_OPERATIONS } from './admin/authorizations.js';
import { CLIENT_OPERATIONS } from './admin/clients.js';
import { DELIVERY_OPERATIONS } from './admin/deliveries.js';
import { ADMIN_ESTIMATE_OPERATIONS } from './admin/estimates.js';
import { FORM_RECORD_OPERATIONS } from './admin/form-records.js';
import { HOOK_CALL_OPERATIONS } from './admin/hook-calls.js';
import { IMPORT_OPERATIONS } from './admin/imports.js';
import { MEMBER_OPERATIONS } from './admin/members.js';
import { REPORT_OPERATIONS } from './admin/reports.js';
import { REVIEW_OPERATIONS } from './admin/review.js';
import { STAFF_OPERATIONS } from './admin/staff.js';
import { TASK_REQUEST_OPERATIONS } from './admin/task-requests.js';
import { ADMIN_TASK_OPERATIONS } from './admin/tasks.js';
import type { BatchKind } from './batches/kind.js';
import { BATCH_OPERATIONS } from './batches/poll.js';
import { ATTACHMENT_OPERATIONS } from './cdex/submit-attachment.js';
import { TASK_OPERATIONS } from './cdex/tasks.js';
import { HOOK_OPERATIONS } from './crd/services.js';
import { CONTENT_OPERATIONS } from './dtr/content.js';
import { logErrors } from './dtr/log-errors.js';
import { NEXT_QUESTION_OPERATIONS } from './dtr/next-question.js';
import { PACKAGE_OPERATIONS } from './dtr/package.js';
import { daVinciConfiguration } from './hrex/discovery.js';
import { memberMatch } from './hrex/member-match.js';
import type { Operation } from './http/operation.js';
import { validationFaults } from './meta/faults.js';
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
import { WEBSOCKET_OPERATIONS } from './pas/subscriptions/websocket.js';
import { ESTIMATE_OPERATIONS } from './pct/submit.js';
import { ESTIMATE_KIND } from './pct/work.js';
import { MATCH_KINDS, MATCH_OPERATIONS } from './pdex/bulk-match.js';
import { EXPORT_KIND, EXPORT_OPERATIONS } from './pdex/export.js';
import { GROUP_OPERATIONS } from './pdex/groups.js';
import { SHARED_DATA_OPERATIONS } from './pdex/shared-data.js';

/** Everything that is served. Of two paths that match a request, the earlier wins. */
export const OPERATIONS: readonly Operation[] = [
  submit,
  inquire,
  ...STATUS_OPERATIONS,
  ...SUBSCRIPTION_OPERATIONS,
  ...WEBSOCKET_OPERATIONS,
  ...ESTIMATE_OPERATIONS,
  ...RECORD_OPERATIONS,
  ...ATTACHMENT_OPERATIONS,
  ...TASK_OPERATIONS,
  ...PACKAGE_OPERATIONS,
  ...NEXT_QUESTION_OPERATIONS,
  logErrors,
  ...HOOK_OPERATIONS,
  ...CONTENT_OPERATIONS,
  memberMatch,
  ...MATCH_OPERATIONS,
  ...EXPORT_OPERATIONS,
  ...GROUP_OPERATIONS,
  ...SHARED_DATA_OPERATIONS,
  ...BATCH_OPERATIONS,
  ...daVinciConfiguration,
  validate,
  validationFaults,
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
  ...ADMIN_ATTACHMENT_OPERATIONS,
  ...TASK_REQUEST_OPERATIONS,
  ...ADMIN_TASK_OPERATIONS,
  ...DELIVERY_OPERATIONS,
  ...FORM_RECORD_OPERATIONS,
  ...HOOK_CALL_OPERATIONS,
  ...ADMIN_ESTIMATE_OPERATIONS,
  ...STAFF_OPERATIONS,
  ...REPORT_OPERATIONS,
  ...IMPORT_OPERATIONS,
  ...MEMBER_OPERATIONS,
];

export const BATCH_KINDS: readonly BatchKind[] = [...MATCH_KINDS, EXPORT_KIND, ESTIMATE_KIND];
