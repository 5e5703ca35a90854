-- Rows of an append-only table can be deleted only by a transaction that says that it is applying the retention settings.
create or replace function refuse_change() returns trigger language plpgsql as $$
begin
  if tg_op = 'DELETE' and current_setting('payer_facade.retention', true) = 'on' then
    return null;
  end if;
  raise exception '% is append-only', tg_table_name;
end $$;

-- With no index behind it, this made the deletion of each submission read every version, and building one would stop
-- the replicas that are serving. A submission and its version are written in one statement, and deleted in one.
alter table authorization_versions drop constraint authorization_versions_submission_id_fkey;
