-- Every version of a form that was ever served, with all that it needs, so that it outlives its file.
create table form_versions (
  url text not null,
  version text not null,
  hash text not null,
  changed_at timestamptz not null,
  content json not null,
  primary key (url, version)
);

-- What an adaptive form was handed out for, and the determination that it ended with.
create table form_sessions (
  id uuid primary key,
  client_id text not null,
  created_at timestamptz not null,
  details json not null,
  determination json
);

-- DTRMetricData, and the errors that apps report.
create table form_records (
  id bigint generated always as identity primary key,
  kind text not null,
  recorded_at timestamptz not null,
  client_id text not null,
  content json not null
);
create index form_records_by_kind on form_records (kind, id);
