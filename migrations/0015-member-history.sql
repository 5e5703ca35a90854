-- What each authorization adds to its member's history: a row for each code of each item that is approved, waits or
-- was refused. It is derived from authorizations.state, and lets a decision read only the rows that bear on it.
create table member_history (
  member_id text collate "C" not null,
  kind text collate "C" not null,
  service text collate "C" not null,
  -- Days are text, as a request may name a year that the type date lacks.
  last_day text collate "C" not null,
  first_day text collate "C" not null,
  received_at timestamptz not null,
  authorization_id text collate "C" not null,
  -- The NPIs in whose name the request was made, with commas between them.
  requester text collate "C" not null,
  -- These three let the database add up a long history. Rows of one `likeness` differ only in their days and quantity.
  likeness text collate "C",
  until text collate "C" not null,
  quantity double precision,
  entry json not null
);
create index member_history_by_service on member_history (member_id, kind, service, last_day, received_at, first_day);
create index member_history_by_authorization on member_history (authorization_id);

-- The authorizations that are stored already are indexed in the background, in order of id. Those after this id are
-- read whole until then.
insert into settings select 'history_indexed_to', '' where exists (select from authorizations);

-- So are those that a replica of release 0.1.0 writes during an upgrade.
create table history_backlog (
  member_id text collate "C" not null,
  authorization_id text collate "C" not null
);
create index history_backlog_by_member on history_backlog (member_id);

create function note_history_backlog() returns trigger language plpgsql as $$
begin
  insert into history_backlog values (new.member_id, new.id);
  return null;
end $$;
create trigger history_backlog after insert or update of version on authorizations
  for each row when (new.summarized is distinct from new.version and new.member_id is not null)
  execute function note_history_backlog();

-- Providers who need no authorization for some services. An empty plan is every plan.
create table exemptions (
  npi text collate "C" not null,
  family text collate "C" not null,
  code_from text collate "C" not null,
  code_to text collate "C" not null,
  plan text collate "C" not null,
  start_date date not null,
  end_date date,
  reason text,
  primary key (npi, family, code_from, code_to, plan, start_date)
);
