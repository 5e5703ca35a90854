create table settings (
  name text primary key,
  value text not null
);

create table members (
  member_id text collate "C" primary key,
  subscriber_id text collate "C" not null,
  first_name text not null,
  last_name text not null,
  birth_date date not null,
  gender text not null
);
create index members_by_subscriber on members (subscriber_id);

create table coverages (
  member_id text collate "C" not null,
  plan text not null,
  start_date date not null,
  end_date date check (end_date >= start_date),
  primary key (member_id, start_date, plan)
);

-- Every policy that was ever in force, under the hash that decisions cite.
create table policy_versions (
  hash text primary key,
  source text not null,
  content json not null,
  first_loaded_at timestamptz not null default now()
);

-- Documents are json and not jsonb, which refuses \u0000 and rewrites numbers.
create table submissions (
  id uuid primary key,
  client_id text not null,
  received_at timestamptz not null,
  release text not null,
  body bytea not null,
  warnings json not null
);

-- The latest version of each authorization.
create table authorizations (
  id text collate "C" primary key,
  client_id text not null,
  member_id text collate "C",
  status text not null,
  version integer not null,
  received_at timestamptz not null,
  changed_at timestamptz not null,
  state json not null
);
create index authorizations_by_status on authorizations (status, received_at, id);
create index authorizations_by_time on authorizations (received_at, id);
create index authorizations_by_member on authorizations (member_id, received_at);

create table authorization_versions (
  authorization_id text collate "C" not null references authorizations,
  version integer not null,
  submission_id uuid not null references submissions,
  recorded_at timestamptz not null,
  state json not null,
  release text not null,
  response text not null,
  primary key (authorization_id, version)
);

-- The primary key is what makes simultaneous resends one authorization.
create table resend_keys (
  client_id text not null,
  digest bytea not null,
  authorization_id text collate "C" not null,
  received_at timestamptz not null,
  primary key (client_id, digest)
);
create index resend_keys_by_authorization on resend_keys (authorization_id);

create function refuse_change() returns trigger language plpgsql as $$
begin
  raise exception '% is append-only', tg_table_name;
end $$;

create trigger append_only before update or delete or truncate on submissions
  for each statement execute function refuse_change();
create trigger append_only before update or delete or truncate on authorization_versions
  for each statement execute function refuse_change();
create trigger append_only before update or delete or truncate on policy_versions
  for each statement execute function refuse_change();

-- LZ4 compresses several times faster than the default, but a server may be built without it.
do $$
begin
  alter table submissions alter body set compression lz4;
  alter table authorizations alter state set compression lz4;
  alter table authorization_versions alter state set compression lz4, alter response set compression lz4;
exception when feature_not_supported then null;
end $$;
