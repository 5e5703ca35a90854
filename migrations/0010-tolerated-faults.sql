-- A fault is recorded whether or not its call was refused. These columns hold nothing that was sent.
alter table validation_faults
  -- How many of the calls in `count` were let through with this fault.
  add column tolerated integer not null default 0,
  add column refused_when_strict boolean not null default true,
  add column profile text,
  add column expected text;

-- A request may name its member by the identifier that a match returned to anyone.
create index member_links_by_patient on member_links (patient_id);
