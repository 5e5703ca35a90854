create table clients (
  id text primary key,
  status text not null check (status in ('pending', 'active', 'disabled')),
  created_at timestamptz not null default now(),
  details json not null
);

-- Only the public halves: a private key never leaves the process that made it.
create table signing_keys (
  kid text primary key,
  public_jwk json not null,
  expires_at timestamptz not null
);

-- The primary key is what refuses a replayed assertion, whichever replica it reaches.
create table used_assertions (
  client_id text not null,
  jti_digest bytea not null,
  expires_at timestamptz not null,
  primary key (client_id, jti_digest)
);

create table audit_events (
  id bigint generated always as identity primary key,
  recorded_at timestamptz not null,
  request_id text not null,
  client_id text collate "C",
  address text,
  operation text not null,
  action text not null,
  status smallint not null,
  member_id text collate "C",
  entity text collate "C",
  detail text
);
create index audit_by_member on audit_events (member_id, id) where member_id is not null;
create index audit_by_client on audit_events (client_id, id);
create index audit_by_time on audit_events using brin (recorded_at);

create trigger append_only before update or delete or truncate on audit_events
  for each statement execute function refuse_change();
