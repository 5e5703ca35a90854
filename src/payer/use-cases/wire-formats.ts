import type { DocumentRequest } from '../authorizations/asks.js';
import type { Authorization } from '../authorizations/authorization.js';
import type { AuthorizationRequest } from '../authorizations/request.js';
import type { StoredRequest } from '../authorizations/store.js';
import type { Mention } from '../sharing/sensitive.js';
import type { NewTask } from '../tasks/task.js';

/**
 * The pure translations that the API layer gives the core, which stores a guide's messages without knowing
 * their form. A response and a Task are committed with the version that they tell of, whichever channel made
 * that version.
 */
export type WireFormats = Readonly<{
  readRequest(received: StoredRequest): AuthorizationRequest;
  readMentions(received: StoredRequest): Mention[];
  writeResponse(authorization: Authorization, received: StoredRequest): string;
  writeTask(documentRequest: DocumentRequest, authorization: Authorization, basePath: string): NewTask;
}>;
