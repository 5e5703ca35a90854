alter table members
  -- The address, telephone and language.
  add column contact jsonb,
  add column died_on date;

alter table coverages
  -- The enrollment source that last stated this coverage. Null is the source without a name.
  add column source text collate "C",
  -- For an 834, a digest of the sponsor and the master policy.
  add column contract text collate "C";

-- Ids that were changed or merged, each with the id that the person has now.
create table member_merges (
  prior_id text collate "C" primary key,
  member_id text collate "C" not null
);
create index member_merges_by_member on member_merges (member_id);

-- When each sender of 834s made its newest file that speaks of a member, as CCYYMMDDHHMMSS.
create table member_stamps (
  member_id text collate "C" not null,
  source text collate "C" not null,
  stated_at text collate "C" not null,
  primary key (member_id, source)
);

create table roster_imports (
  id uuid primary key,
  source text,
  started_at timestamptz not null default now(),
  -- A running import moves this forward every few seconds.
  seen_at timestamptz not null default now(),
  state text not null,
  rows_read integer not null default 0,
  -- Set for 834s that were taken whole, so that a repeat is known.
  digest text,
  result json,
  failure text
);
create index roster_imports_by_time on roster_imports (started_at);

-- Authorizations that lost days of coverage to an import, until staff have looked at them.
create table coverage_alerts (
  authorization_id text collate "C" primary key,
  uncovered_from text not null,
  raised_at timestamptz not null default now()
);

-- Drug prices have a third decimal, which is in tenths of a cent.
alter table fees add column mills smallint;
