import type { CommonDeps } from '../../api/http/operation.js';
import type { Attachments } from '../../payer/attachments/attachments.js';
import type { ReviewQueue } from '../../payer/authorizations/review-queue.js';
import type { AuthorizationStore } from '../../payer/authorizations/store.js';
import type { FormBook } from '../../payer/forms/form-book.js';
import type { MemberSource } from '../../payer/members/member.js';
import type { StaffSessions } from '../../payer/staff/sessions.js';
import type { Tasks } from '../../payer/tasks/tasks.js';
import type { UseCases } from '../../payer/use-cases/index.js';
import type { Database } from '../../platform/database.js';

export type CaseDeps = CommonDeps &
  Pick<UseCases, 'decide'> &
  Readonly<{
    attachments: Attachments;
    authorizations: AuthorizationStore;
    db: Database;
    forms: FormBook;
    members: MemberSource;
    reviewQueue: ReviewQueue;
    staffSessions: StaffSessions;
    tasks: Tasks;
  }>;
