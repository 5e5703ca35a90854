import type { Errand } from '../authorizations/asks.js';
import type { Authorization } from '../authorizations/authorization.js';
import type { AuthorizationRequest } from '../authorizations/request.js';
import type { Received } from '../authorizations/store.js';
import type { Mention } from '../sharing/sensitive.js';
import type { NewTask } from '../tasks/task.js';

/**
 * The pure translations that the core is given, since it stores a guide's messages without knowing their form. A
 * response and a Task are committed with the version that they tell of, whichever channel made that version.
 */
export type WireFormats = Readonly<{
  readRequest(received: Received): AuthorizationRequest;
  readMentions(received: Received): Mention[];
  writeResponse(authorization: Authorization, received: Received): string;
  writeTask(errand: Errand, authorization: Authorization, basePath: string): NewTask;
}>;
