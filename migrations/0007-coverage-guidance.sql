-- What an EHR was told about one order, under the assertion id that it was given.
create table guidance (
  id uuid primary key,
  client_id text collate "C" not null,
  member_id text collate "C",
  given_at timestamptz not null,
  details json not null,
  -- What a completed adaptive form made of it.
  determination json
);

-- Each hook call, for disputes and for CRDMetricData. The request is kept without its token and its prefetch.
create table hook_calls (
  id bigint generated always as identity primary key,
  recorded_at timestamptz not null,
  client_id text collate "C" not null,
  metric json not null,
  request json,
  response text
);
create index hook_calls_by_time on hook_calls using brin (recorded_at);

create table card_feedback (
  client_id text collate "C" not null,
  card text collate "C" not null,
  outcome text not null,
  at timestamptz not null,
  details json not null,
  primary key (client_id, card, outcome, at)
);

do $$
begin
  alter table hook_calls alter request set compression lz4, alter response set compression lz4;
exception when feature_not_supported then null;
end $$;
