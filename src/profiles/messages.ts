import { SUBMIT_ATTACHMENT, TASK_REQUEST } from './cdex-messages.js';
import { HOOK_RESOURCE } from './crd-messages.js';
import { ERROR_LOG, PACKAGE_REQUEST } from './dtr-messages.js';
import { BULK_MATCH, MEMBER_MATCH, PROVIDER_MATCH } from './match-messages.js';
import type { Message } from './message.js';
import { PAS_INQUIRY, PAS_REQUEST } from './pas/messages.js';
import { PAS_SUBSCRIPTION } from './pas/subscription-message.js';
import { GFE_SUBMIT } from './pct-messages.js';

/** The bodies that `examine` recognizes, and to which a plan may add profiles. */
export const MESSAGES: readonly Message[] = [
  PAS_REQUEST,
  PAS_INQUIRY,
  PAS_SUBSCRIPTION,
  MEMBER_MATCH,
  BULK_MATCH,
  PROVIDER_MATCH,
  PACKAGE_REQUEST,
  ERROR_LOG,
  HOOK_RESOURCE,
  SUBMIT_ATTACHMENT,
  TASK_REQUEST,
  GFE_SUBMIT,
];
