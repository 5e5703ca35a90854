-- What the plan has asked a provider for.
create table tasks (
  id text collate "C" primary key,
  created_at timestamptz not null,
  changed_at timestamptz not null,
  version integer not null default 1,
  status text not null,
  -- Set once the plan has all that it will take. The provider cannot reopen the Task after that.
  closed boolean not null default false,
  due_at timestamptz,
  -- What the Task can be found by, and who may see it: see src/payer/tasks/task.ts.
  keys text[] collate "C" not null,
  terms json not null,
  -- The Task as the plan wrote it, and what has been said of it since.
  resource json not null,
  progress json not null default '{}',
  -- Where the provider's own server keeps it.
  remote json
);
create index tasks_by_key on tasks using gin (keys);
create index tasks_by_time on tasks (created_at, id);
create index tasks_by_due on tasks (due_at) where status in ('requested', 'accepted', 'in-progress', 'on-hold');

-- One submission of documents, or the outputs of one data request.
create table attachments (
  id uuid primary key,
  -- The order in which they arrived.
  number bigint generated always as identity unique,
  client_id text collate "C" not null,
  digest bytea not null,
  received_at timestamptz not null,
  status text not null,
  tracking text collate "C" not null,
  authorization_id text collate "C" references authorizations,
  task_id text collate "C" references tasks,
  systems text[] collate "C" not null,
  details json not null,
  constraint attachments_once unique (client_id, digest)
);
create index attachments_unmatched on attachments (tracking) where status <> 'attached';
create index attachments_by_status on attachments (status, number);
create index attachments_by_authorization on attachments (authorization_id) where authorization_id is not null;
create index attachments_by_task on attachments (task_id) where task_id is not null;

create table documents (
  attachment_id uuid not null references attachments,
  position integer not null,
  bytes bytea not null,
  primary key (attachment_id, position)
);
-- Uncompressed, so that a slice can be read without the rest.
alter table documents alter bytes set storage external;

create trigger append_only before update or delete or truncate on documents
  for each statement execute function refuse_change();
