import { storable, type Write } from '../../platform/database.js';
import { inserter } from '../../platform/rows.js';
import { type Authorization, statusOf } from './authorization.js';
import { dueOf, isExpedited } from './clock.js';
import { partiesOf } from './inquiry.js';
import { partyKeys, searchKeys } from './keys.js';
import type { StoredRequest, StoredVersion } from './store.js';

/** A request as it is stored. */
export type Submission = StoredRequest &
  Readonly<{
    clientId: string;
    warnings: readonly object[];
    /** What the check for sensitive data reads, for a request that is too large to parse each time. */
    mentions?: readonly object[];
  }>;

const insertSubmissions = inserter('submissions', {
  id: 'uuid',
  client_id: 'text',
  received_at: 'timestamptz',
  release: 'text',
  base_path: 'text',
  body: 'bytea',
  warnings: 'json',
  mentions: 'json',
});

const insertAuthorizations = inserter('authorizations', {
  id: 'text',
  client_id: 'text',
  received_at: 'timestamptz',
  version: 'integer',
  urgent: 'boolean',
  member_id: 'text',
  provider_npi: 'text',
  status: 'text',
  changed_at: 'timestamptz',
  due_at: 'timestamptz',
  keys: 'text[]',
  principals: 'text[]',
  parties: 'text[]',
  state: 'json',
  state_bytes: 'integer',
  summarized: 'integer',
});

const insertVersions = inserter('authorization_versions', {
  authorization_id: 'text',
  version: 'integer',
  submission_id: 'uuid',
  recorded_at: 'timestamptz',
  state: 'json',
  release: 'text',
  response: 'text',
});

const insertDigests = inserter('resend_keys', {
  client_id: 'text',
  digest: 'bytea',
  authorization_id: 'text',
  received_at: 'timestamptz',
});

export function columnsOf(authorization: Authorization) {
  const { version, memberId, provider, changedAt } = authorization;
  const [npi, another] = provider.principals;
  const state = JSON.stringify(authorization);
  return {
    version,
    urgent: isExpedited(authorization),
    member_id: memberId,
    provider_npi: npi && !another ? storable(npi).slice(0, 100) : null,
    status: statusOf(authorization),
    changed_at: new Date(changedAt),
    due_at: new Date(dueOf(authorization)),
    keys: searchKeys(authorization),
    principals: provider.principals.map(storable),
    parties: partyKeys([...new Set(partiesOf(authorization))]),
    state,
    state_bytes: state.length,
    summarized: version,
  };
}

export function keepAuthorization(authorization: Authorization, { receivedAt }: Submission): Write {
  const { id, clientId } = authorization;
  return insertAuthorizations([
    { id, client_id: clientId, received_at: receivedAt, ...columnsOf(authorization) },
  ]);
}

export function keepSubmission(
  id: string,
  { clientId, receivedAt, release, basePath, body, warnings, mentions }: Submission,
): Write {
  return insertSubmissions([
    {
      id,
      client_id: clientId,
      received_at: receivedAt,
      release,
      base_path: basePath,
      body,
      warnings: JSON.stringify(warnings),
      mentions: mentions ? JSON.stringify(mentions) : null,
    },
  ]);
}

export function keepVersion({ authorization, submissionId, release, response }: StoredVersion): Write {
  const { id, version, changedAt } = authorization;
  return insertVersions([
    {
      authorization_id: id,
      version,
      submission_id: submissionId,
      recorded_at: new Date(changedAt),
      state: JSON.stringify(authorization),
      release,
      response,
    },
  ]);
}

export function keepDigest(
  digest: Buffer,
  { clientId, receivedAt }: Submission,
  { id }: Authorization,
): Write {
  return insertDigests([{ client_id: clientId, digest, authorization_id: id, received_at: receivedAt }]);
}
