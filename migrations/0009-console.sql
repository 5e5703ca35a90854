alter table authorizations
  add column urgent boolean not null default false,
  -- The member of staff who is working on it. This is no part of its state, and makes no version.
  add column assignee text collate "C";
update authorizations set urgent = true where state::text like '%"urgent":true%';

-- The queue reads only these, so its speed does not depend on how many requests are decided.
create index authorizations_due on authorizations (due_at, id) where status = 'pended';
create index authorizations_expedited on authorizations (due_at, id) where status = 'pended' and urgent;
create index authorizations_assigned on authorizations (assignee, due_at, id) where status = 'pended' and assignee is not null;

-- Everyone who has signed in, as their identity provider last described them.
create table staff (
  id text collate "C" primary key,
  name text not null,
  roles text[] not null,
  signed_in_at timestamptz not null
);

-- Only a digest of the cookie is kept.
create table console_sessions (
  digest bytea primary key,
  staff_id text collate "C" not null references staff,
  csrf text not null,
  began_at timestamptz not null,
  seen_at timestamptz not null
);

-- How often each partner broke each rule. `place` is an element's definition, and holds nothing that was sent.
create table validation_faults (
  day date not null,
  client_id text collate "C" not null,
  operation text collate "C" not null,
  place text collate "C" not null,
  rule text collate "C" not null,
  count integer not null,
  primary key (day, client_id, operation, place, rule)
);

-- Requests that were decided by fax, portal or phone, for the yearly figures.
create table outside_decisions (
  request_id text collate "C" not null,
  plan text collate "C" not null,
  expedited boolean not null,
  drug boolean not null,
  channel text,
  received_at timestamptz not null,
  decided_at timestamptz not null,
  outcome text not null,
  extended boolean not null,
  appeal text,
  primary key (request_id, plan)
);
