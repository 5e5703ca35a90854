import type { ColumnType, Generated } from 'kysely';

/** Written as JSON text, read back parsed. */
type Json = ColumnType<unknown, string, string>;

/** The tables that `migrations/` creates, but for the roster's and the prices', which only plain SQL touches. */
export type Tables = {
  settings: { name: string; value: string };
  member_flags: {
    member_id: string;
    by_staff: boolean;
    provider_opt_out: boolean;
    payer_opt_out: boolean;
    sensitive: boolean;
  };
  match_attempts: {
    id: Generated<string>;
    recorded_at: Date;
    request_id: string;
    client_id: string;
    outcome: string;
    cause: string | null;
    member_id: string | null;
    details: Json;
  };
  member_links: {
    client_id: string;
    patient_id: string;
    member_id: string;
    permission: ColumnType<unknown, string | null, string | null>;
    linked_coverage: ColumnType<unknown, string | null, string | null>;
  };
  coverage_alerts: { authorization_id: string; uncovered_from: string; raised_at: Generated<Date> };
  match_guesses: { key: string; tries: string[]; since: Date };
  form_versions: { url: string; version: string; hash: string; changed_at: Date; content: Json };
  form_sessions: {
    id: string;
    client_id: string;
    created_at: Date;
    details: Json;
    determination: ColumnType<unknown, never, string>;
    response: ColumnType<string | null, never, string>;
  };
  form_records: { id: Generated<string>; kind: string; recorded_at: Date; client_id: string; content: Json };
  batches: {
    id: string;
    client_id: string;
    kind: string;
    created_at: Date;
    expires_at: Date;
    finished_at: Date | null;
    dismissed: Generated<boolean>;
    total: number;
    done: Generated<number>;
    counts: ColumnType<unknown, never, string>;
    details: Json;
  };
  batch_items: {
    batch_id: string;
    position: number;
    input: Json;
    result: ColumnType<unknown, never, string>;
  };
  policy_versions: { hash: string; source: string; content: Json; first_loaded_at: Generated<Date> };
  submissions: {
    id: string;
    client_id: string;
    received_at: Date;
    release: string;
    base_path: string;
    body: Buffer;
    warnings: Json;
    mentions: ColumnType<unknown, string | null, never>;
  };
  authorizations: {
    id: string;
    client_id: string;
    member_id: string | null;
    status: string;
    version: number;
    received_at: Date;
    changed_at: Date;
    provider_npi: string | null;
    due_at: Date | null;
    urgent: boolean;
    assignee: string | null;
    keys: string[];
    principals: string[] | null;
    parties: string[] | null;
    state: Json;
    summarized: number | null;
    state_bytes: number | null;
  };
  member_history: {
    member_id: string;
    kind: string;
    service: string;
    last_day: string;
    first_day: string;
    received_at: Date;
    authorization_id: string;
    requester: string;
    likeness: string | null;
    until: string;
    quantity: number | null;
    entry: Json;
  };
  history_backlog: { member_id: string; authorization_id: string };
  authorization_versions: {
    authorization_id: string;
    version: number;
    submission_id: string;
    recorded_at: Date;
    state: Json;
    release: string;
    response: string;
  };
  clients: {
    id: string;
    status: string;
    created_at: Generated<Date>;
    disabled_at: Date | null;
    details: Json;
  };
  storage_use: { client_id: string; day: string; bytes: number };
  signing_keys: { kid: string; public_jwk: Json; expires_at: Date };
  used_assertions: { client_id: string; jti_digest: Buffer; expires_at: Date };
  audit_events: {
    id: Generated<string>;
    recorded_at: Date;
    request_id: string;
    call_id: string | null;
    client_id: string | null;
    address: string | null;
    operation: string;
    action: string;
    status: number;
    member_id: string | null;
    entity: string | null;
    detail: string | null;
  };
  jobs: {
    id: Generated<string>;
    kind: string;
    lane: string;
    target: string;
    client_id: string | null;
    payload: Json;
    created_at: Generated<Date>;
    run_at: Date;
    failing_since: Date | null;
    attempts: Generated<number>;
    last_error: string | null;
    given_up: Generated<boolean>;
    lapses: Generated<number>;
    lease: string | null;
  };
  subscriptions: {
    id: string;
    client_id: string;
    created_at: Generated<Date>;
    status: string;
    error: string | null;
    filters: string[];
    ends_at: Date | null;
    events: Generated<number>;
    details: Json;
  };
  subscription_events: { subscription_id: string; number: number; authorization_id: string; version: number };
  handoffs: { authorization_id: string; system: string; version: number; details: Json };
  tasks: {
    id: string;
    created_at: Date;
    changed_at: Date;
    version: Generated<number>;
    status: string;
    closed: Generated<boolean>;
    due_at: Date | null;
    keys: string[];
    terms: Json;
    resource: Json;
    progress: ColumnType<unknown, never, string>;
    remote: ColumnType<unknown, never, string>;
  };
  attachments: {
    id: string;
    number: Generated<string>;
    client_id: string;
    digest: Buffer;
    received_at: Date;
    status: string;
    tracking: string;
    npis: string[] | null;
    authorization_id: string | null;
    task_id: string | null;
    systems: string[];
    details: Json;
  };
  documents: { attachment_id: string; position: number; bytes: Buffer };
  guidance: {
    id: string;
    client_id: string;
    member_id: string | null;
    given_at: Date;
    details: Json;
    determination: ColumnType<unknown, never, string>;
  };
  hook_calls: {
    id: Generated<string>;
    recorded_at: Date;
    client_id: string;
    metric: Json;
    request: ColumnType<unknown, string | undefined, never>;
    response: string | null;
  };
  card_feedback: { client_id: string; card: string; outcome: string; at: Date; details: Json };
  estimates: {
    id: string;
    client_id: string;
    member_id: string;
    created_at: Date;
    release: string;
    packet: string | null;
    npis: string[] | null;
    bundle: string;
    pdf: Buffer;
  };
  staff: { id: string; name: string; roles: string[]; signed_in_at: Date };
  console_sessions: { digest: Buffer; staff_id: string; csrf: string; began_at: Date; seen_at: Date };
  validation_faults: {
    day: string;
    client_id: string;
    operation: string;
    place: string;
    rule: string;
    count: number;
    tolerated: number;
    refused_when_strict: boolean;
    profile: string | null;
    expected: string | null;
  };
  outside_decisions: {
    request_id: string;
    plan: string;
    expedited: boolean;
    drug: boolean;
    channel: string | null;
    received_at: Date;
    decided_at: Date;
    outcome: string;
    extended: boolean;
    appeal: string | null;
  };
  resend_keys: { client_id: string; digest: Buffer; authorization_id: string; received_at: Date };
};
