-- No column here is filled for existing rows of a large table, so that replicas which are serving do not wait for it.
alter table authorizations
  -- The length of `state`, by which a list is read a little at a time.
  add column state_bytes integer,
  -- The NPIs in whose name it was requested, of which provider_npi has room for only one.
  add column principals text[] collate "C",
  -- The ids of all the providers who may inquire about it.
  add column parties text[] collate "C",
  -- The version that these columns describe.
  add column summarized integer;

-- A replica of the release before this one writes a version without them.
create function forget_summary() returns trigger language plpgsql as $$
begin
  new.state_bytes := null;
  new.principals := null;
  new.parties := null;
  return new;
end $$;
create trigger stale_summary before update of version on authorizations
  for each row when (new.summarized is distinct from new.version) execute function forget_summary();

-- What a large request says that the sensitive gate judges, so that sharing need not read the request again.
alter table submissions add column mentions json;

-- The NPIs that the sender was registered for, of those that it named.
alter table attachments add column npis text[] collate "C";

-- The providers for whom a client asked. It may read the estimate while it acts for one of them.
alter table estimates add column npis text[] collate "C";

-- The server's own id of a call whose request_id the caller chose.
alter table audit_events add column call_id uuid;

-- Tokens that were issued before this stay void, even once the client is approved again.
alter table clients add column disabled_at timestamptz;
update clients set disabled_at = now() where status = 'disabled';

create function note_disabling() returns trigger language plpgsql as $$
begin
  new.disabled_at := now();
  return new;
end $$;
create trigger disabled before update of status on clients
  for each row when (new.status = 'disabled' and new.disabled_at is not distinct from old.disabled_at)
  execute function note_disabling();

-- The client for whom the job is done. One client can hold only a few of a replica's slots.
alter table jobs add column client_id text collate "C";
update jobs set client_id = subscriptions.client_id
from subscriptions where lane in ('subscription ' || subscriptions.id, 'heartbeat ' || subscriptions.id);

-- How many bytes each client has sent to be stored, by the day in UTC.
create table storage_use (
  client_id text collate "C" not null,
  day date not null,
  bytes bigint not null,
  primary key (client_id, day)
);
