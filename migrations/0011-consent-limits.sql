-- A permission's life is counted from the day that it was given, which earlier ones did not record: theirs starts now.
-- A provider's never covers sensitive data.
update member_links
set permission = (
  permission::jsonb
  || jsonb_build_object('since', current_date)
  || case when permission ->> 'audience' = 'provider' then '{"sensitive": false}'::jsonb else '{}' end
)::json
where permission is not null;
