-- Amounts are whole cents. In a key, '' stands for any, and the first day of the year 1 for always.
create table fees (
  code text collate "C" not null,
  modifiers text collate "C" not null,
  provider text collate "C" not null,
  plan text collate "C" not null,
  network text collate "C" not null,
  claim_type text collate "C" not null,
  start_date date not null,
  end_date date,
  amount bigint not null,
  primary key (code, provider, modifiers, plan, network, claim_type, start_date)
);

create table network (
  provider text collate "C" not null,
  plan text collate "C" not null,
  start_date date not null,
  end_date date,
  primary key (provider, plan, start_date)
);
create index network_by_plan on network (plan);

-- What a member has paid toward the limits of the plan year that starts in `year`. No estimate writes here.
create table accumulators (
  member_id text collate "C" not null,
  year integer not null,
  plan text collate "C" not null,
  network text collate "C" not null,
  deductible bigint not null,
  out_of_pocket bigint not null,
  family_deductible bigint,
  family_out_of_pocket bigint,
  primary key (member_id, year, plan, network)
);

-- An advanced explanation of benefits, which outlives the job that made it and has its id.
create table estimates (
  id uuid primary key,
  client_id text collate "C" not null,
  member_id text collate "C" not null,
  created_at timestamptz not null,
  release text not null,
  -- The identifier of the packet that it answers, by which a later one replaces it.
  packet text collate "C",
  bundle text not null,
  pdf bytea not null
);
create index estimates_by_client on estimates (client_id, created_at, id);
create index estimates_by_member on estimates (member_id, created_at);
create index estimates_by_packet on estimates (client_id, packet) where packet is not null;

create trigger append_only before update or delete or truncate on estimates
  for each statement execute function refuse_change();
