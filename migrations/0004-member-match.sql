alter table members
  add column middle_name text,
  add column suffix text,
  add column former_first_names text[] not null default '{}',
  add column former_last_names text[] not null default '{}',
  -- The Patient's id in the NDJSON that it came from, by which a later file of Coverages names it.
  add column source_id text collate "C",
  add column changed_at timestamptz not null default now();

alter table coverages
  add column subscriber_id text collate "C",
  add column group_number text,
  add column relationship text,
  add column dependent text;

-- The other numbers that find a member: former cards, and ids without their punctuation.
create table member_cards (
  card text collate "C" not null,
  member_id text collate "C" not null,
  primary key (member_id, card)
);
create index member_cards_by_card on member_cards (card);

-- Apart from the roster, because it also holds for members who are looked up live.
create table member_flags (
  member_id text collate "C" not null,
  -- What staff have recorded is a row of its own, which no import touches.
  by_staff boolean not null,
  provider_opt_out boolean not null,
  payer_opt_out boolean not null,
  sensitive boolean not null,
  primary key (member_id, by_staff)
);

-- Patient ids are derived from member ids with this key.
insert into settings values ('patient id key', gen_random_uuid()::text || gen_random_uuid()::text);

create table match_attempts (
  id bigint generated always as identity primary key,
  recorded_at timestamptz not null,
  request_id text not null,
  client_id text collate "C" not null,
  outcome text not null,
  cause text,
  member_id text collate "C",
  -- Who was asked for, and for a match the Consent and the caller's Coverage as they were sent.
  details json not null
);
create index match_failures on match_attempts (id) where outcome <> 'matched';
create index match_attempts_by_member on match_attempts (member_id, id) where member_id is not null;

-- Each client's newest permission for a member whom it matched.
create table member_links (
  client_id text collate "C" not null,
  patient_id text collate "C" not null,
  member_id text collate "C" not null,
  permission json,
  linked_coverage json,
  primary key (client_id, patient_id)
);
create index member_links_by_member on member_links (member_id);

-- Unlogged, since a count that a database crash resets costs less than a disk write before every match.
create unlogged table match_guesses (
  key text collate "C" primary key,
  tries text[] not null,
  since timestamptz not null
);

-- A request that is answered with 202 and polled.
create table batches (
  id uuid primary key,
  client_id text collate "C" not null,
  kind text not null,
  created_at timestamptz not null,
  expires_at timestamptz not null,
  finished_at timestamptz,
  dismissed boolean not null default false,
  total integer not null,
  done integer not null default 0,
  -- How many results there are of each kind.
  counts json not null default '{}',
  details json not null
);
create index batches_by_client on batches (client_id, created_at);

create table batch_items (
  batch_id uuid not null references batches on delete cascade,
  position integer not null,
  input json not null,
  result json,
  primary key (batch_id, position)
);
