alter table submissions add column base_path text not null default '/fhir';

alter table authorizations
  add column provider_npi text collate "C",
  add column due_at timestamptz,
  -- What the authorization can be found by: see src/payer/authorizations/keys.ts.
  add column keys text[] collate "C" not null default '{}';
create index authorizations_by_key on authorizations using gin (keys);
create index authorizations_by_client on authorizations (client_id, received_at, id);
create index authorizations_by_provider on authorizations (provider_npi, received_at, id);

-- Work that is owed to someone outside. A row is deleted when its work is done.
create table jobs (
  id bigint generated always as identity primary key,
  kind text not null,
  -- The jobs of a lane run one at a time, in the order of their ids.
  lane text collate "C" not null,
  -- Whom the job calls. One target can hold only a few of a replica's slots.
  target text not null,
  payload json not null,
  created_at timestamptz not null default now(),
  run_at timestamptz not null default now(),
  failing_since timestamptz,
  attempts integer not null default 0,
  last_error text,
  given_up boolean not null default false,
  lease uuid
);
create index jobs_due on jobs (run_at) where not given_up;
create index jobs_by_lane on jobs (lane, id);

create table subscriptions (
  id text collate "C" primary key,
  client_id text not null,
  created_at timestamptz not null default now(),
  status text not null,
  error text,
  filters text[] collate "C" not null,
  ends_at timestamptz,
  -- How many events there have been. The lock on this row is what keeps their numbers gapless.
  events integer not null default 0,
  details json not null
);
create index subscriptions_by_filter on subscriptions using gin (filters);
create index subscriptions_by_client on subscriptions (client_id, id);

create table subscription_events (
  subscription_id text collate "C" not null references subscriptions on delete cascade,
  number integer not null,
  authorization_id text collate "C" not null,
  version integer not null,
  primary key (subscription_id, number)
);

-- What another PAS server was last sent about an authorization, and what it calls that authorization.
create table handoffs (
  authorization_id text collate "C" not null references authorizations,
  system text not null,
  version integer not null,
  details json not null,
  primary key (authorization_id, system)
);
