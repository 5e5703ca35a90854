// The admin API, for the plan's own staff and its utilization management (UM) systems.

import { ADMIN_ATTACHMENT_OPERATIONS } from './attachments.js';
import { AUDIT_OPERATIONS } from './audit-events.js';
import { AUTHORIZATION_OPERATIONS } from './authorizations.js';
import { CLIENT_OPERATIONS } from './clients.js';
import { DELIVERY_OPERATIONS } from './deliveries.js';
import { ENROLLMENT_OPERATIONS } from './enrollment.js';
import { ADMIN_ESTIMATE_OPERATIONS } from './estimates.js';
import { FORM_RECORD_OPERATIONS } from './form-records.js';
import { HOOK_CALL_OPERATIONS } from './hook-calls.js';
import { IMPORT_OPERATIONS } from './imports.js';
import { MEMBER_OPERATIONS } from './members.js';
import { REPORT_OPERATIONS } from './reports.js';
import { REVIEW_OPERATIONS } from './review.js';
import { STAFF_OPERATIONS } from './staff.js';
import { TASK_REQUEST_OPERATIONS } from './task-requests.js';
import { ADMIN_TASK_OPERATIONS } from './tasks.js';

export const ADMIN_MODULE = {
  operations: [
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
    ...ENROLLMENT_OPERATIONS,
  ],
};
